# The settings of deltamon.service. After a change, run `systemctl reload deltamon`.
# Every key is explained in /usr/share/doc/deltamon/examples/config.example.yaml.

watch:
  - /var/log

# On disk or in memory.
journal: true

# Only root may read these, and the service would report them as logs that it is missing.
exclude:
  - /var/log/boot.log*
  - /var/log/btmp*
  - /var/log/installer
  - /var/log/private
