# Every deltamon setting. Each value is the default, except for `watch`.
#
#   deltamon check --config FILE    validate, and list what would be watched
#   deltamon --config FILE          run; SIGHUP reloads
#
# Flags override this file. Relative paths start at this file's directory.
# Sizes are written as 16KiB or 5MB, and durations as 30s, 5m or 2h.

# Files, directories (with all that is below them) and globs. The default is none.
watch:
  - /var/log

# A glob without a slash matches a file's name, and one with a slash its whole path.
# In directories, follow only the files that match one of these; all of them if empty.
include: []
# Leave out the files and directories that match one of these, such as "*.debug".
exclude: []

# Where to begin in logs that are there when a path is first watched:
# recent (learn from the last 4 MiB and rotated files, without alerts), start or end.
from: recent

# How often to look for changes that the kernel did not announce, as on NFS.
rescan: 10s

# What packaging to undo: auto, raw, text, docker, cri, syslog or fasta.
format: auto

# Follow this machine's systemd journal. One in a watched directory is followed in any case, and
# watching /var/log brings this machine's even if it is only in memory.
journal: false

# Listeners for plain lines or syslog. Each has one of tcp, udp, unix and unixgram.
sockets: []
#  - tcp: 127.0.0.1:5140
#    format: syslog          # the default is `format` above
#    split: host             # a stream per sender: none, host, app, host_app, or peer (its address)
#  - udp: 127.0.0.1:5140
#    split: none
#    receive_buffer: 4MiB    # the kernel drops datagrams that find it full
#  - unix: /run/deltamon/stream.sock
#    mode: 660               # the default follows the umask
#  - unixgram: /run/deltamon/datagram.sock

# Names, labels and settings for some streams. The first rule that matches a stream's default
# name (an absolute path, tcp://ADDR, journal://UNIT) applies. Each has `match` or `regex`.
rules: []
#  - match: /var/log/nginx/*.log
#    labels: {service: nginx}
#    sensitivity: 2
#    mute: [fp-c519fd037321] # adds to `detection.mute`
#  - regex: '^/var/log/apps/([a-z]+)/([a-z]+)[0-9]+\.log$'
#    name: $1/$2             # for files only; those with one name become one stream
#    format: cri

# Where metrics, the API and the status page are served. ":10457" is every IPv4 interface, and
# "[::]:10457" every interface.
listen: 127.0.0.1:10457

# A second address, which serves only /metrics and /healthz, and so no log text.
metrics_listen:

# The status page's address as people reach it, such as https://logs.example.com/web-1, for links
# in messages and alerts. The default is `listen`, if that is one address beyond loopback.
external_url:

# TLS and basic auth, in the format of Prometheus exporters' web config file.
web_config_file:

# Where to send the shifts that notify. Give the URL, or a file that holds it. It is never logged.
webhook:
  url:
  url_file:
  # deltamon (its own JSON), alertmanager, slack, mattermost, discord, teams, google_chat or ntfy.
  format: deltamon

detection:
  # From 0.1 to 10. At 2, changes half as large are flagged.
  sensitivity: 1
  # A harmless change that lasts this long becomes the new usual. A fault never does.
  settle: 1h
  # Messages that never notify, by the fingerprints of their shifts, such as fp-c519fd037321.
  mute: []
  # The lines that explain a shift: off, masked (hides addresses, tokens and most numbers) or raw.
  examples: masked
  # Each is cut to this many characters, from 16 to 400.
  example_length: 200

sketch:
  # Sketches merge only if their seed and epsilon agree. The default seed is fixed.
  seed:
  # From 0.01 to 0.5: guarantee 1 ± epsilon on any input, at a cost in time and memory.
  epsilon:
  # When the running sketch starts afresh: never, rotation, or a period such as 7d.
  restart: never

state:
  # Keep sketches and read positions, to go on after a restart.
  enabled: true
  # The default is $STATE_DIRECTORY, else $XDG_STATE_HOME/deltamon, else ~/.local/state/deltamon.
  dir:
  # Save a stream after this much new data, or this long after its first unsaved byte.
  # A file with less than 1MiB unsaved waits 24 times as long: it can be read again.
  save_bytes: 16MiB
  save_interval: 5m

limits:
  # Streams in all. Each takes up to about 400 kB.
  streams: 20000
  # Drop a stream this long after its files are gone. A socket's or a journal's stream is dropped
  # after eight times as long without data.
  expire_after: 24h
  # Streams that one socket's `split` may make. Further senders share the socket's own stream.
  streams_per_socket: 1000
  # Clients of all TCP and Unix stream sockets together.
  connections: 1024
  # On a socket a longer line is measured in pieces. In the journal a longer message is cut.
  line_length: 256KiB
  # A longer datagram is cut.
  datagram_size: 256KiB

# Threads that sketch. The default is one per core, and 4 at most.
workers:
