"""A node without Kubernetes: a tree of pod logs as the kubelet keeps it, and the DaemonSet's pod."""

import json
import os
import signal
import subprocess
import time
import uuid
from datetime import UTC, datetime
from pathlib import Path


def run(*command, **options):
    return subprocess.run([*map(str, command)], check=True, text=True, stdout=subprocess.PIPE, **options).stdout


class Image:
    """Built by buildah, in `directory` and apart from the user's images."""

    def __init__(self, directory, project, binary):
        # The Containerfile's first stage needs a registry, so its script is run here instead.
        stage, text = directory / "stage", (project / "Containerfile").read_text()
        run(project / "packaging/make-root.sh", binary, stage / "image")
        (stage / "Containerfile").write_text(text[text.index("FROM scratch") :])
        buildah = ["buildah", "--root", directory / "images", "--runroot", directory / "run", "--storage-driver=vfs"]
        run(*buildah, "build", "--pull-never", f"--build-context=build={stage}", "--tag=deltamon", stage)
        self.config = json.loads(run(*buildah, "inspect", "--type=image", "deltamon"))["OCIv1"]["config"]
        self.root = Path(run(*buildah, "mount", run(*buildah, "from", "--pull-never", "deltamon").strip()).strip())


class Node:
    """Its pod has a network namespace of its own, which this process reaches as another pod would."""

    def __init__(self, number, directory):
        self.name, self.address, self.container = f"node-{number}", f"192.0.2.{4 * number + 2}", None
        self.root = directory / self.name
        (self.root / "var/log/pods").mkdir(parents=True, mode=0o750)
        # As a pod's sandbox does, this holds the namespace while containers come and go.
        self.sandbox = subprocess.Popen(
            ["unshare", "--net", "sh", "-c", "echo; exec cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.sandbox.stdout.readline()
        run("ip", "link", "add", self.name, "type", "veth", "peer", "name", "eth0", "netns", self.sandbox.pid)
        run("ip", "address", "add", f"192.0.2.{4 * number + 1}/30", "dev", self.name)
        run("ip", "link", "set", self.name, "up")
        self.inside(
            "ip", "-batch", "-", input=f"addr add {self.address}/30 dev eth0\nlink set eth0 up\nlink set lo up\n"
        )

    def inside(self, *command, **options):
        return run("nsenter", "--target", self.sandbox.pid, "--net", *command, **options)

    def log(self, namespace, pod, container, restarts, lines):
        """Appends `lines`, each a Unix time and a text, in the runtime's format."""
        uid = uuid.uuid5(uuid.NAMESPACE_DNS, pod)
        path = self.root / f"var/log/pods/{namespace}_{pod}_{uid}/{container}/{restarts}.log"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)
        with path.open("a") as file:
            for when, text in lines:
                file.write(f"{datetime.fromtimestamp(when, UTC):%Y-%m-%dT%H:%M:%S.%f}000Z stderr F {text}\n")
        # The kubelet keeps the logs of a container's last two runs.
        path.with_name(f"{restarts - 2}.log").unlink(missing_ok=True)

    def start(self, image, pod, config_maps):
        """Runs the pod's container under bubblewrap, with the command, user, rights and mounts of `pod`."""
        (container,) = pod["containers"]
        security, volumes = container["securityContext"], {volume["name"]: volume for volume in pod["volumes"]}
        # bubblewrap keeps the user, and never lets privileges rise.
        assert (security["runAsUser"], security["runAsGroup"]) == (os.getuid(), os.getgid())
        flags = ["--ro-bind" if security["readOnlyRootFilesystem"] else "--bind", image.root, "/"]
        for change in ["drop", "add"]:
            flags += [word for name in security["capabilities"].get(change, []) for word in (f"--cap-{change}", name)]
        for mount in container["volumeMounts"]:
            source = self.provide(volumes[mount["name"]], config_maps)
            flags += ["--ro-bind" if mount.get("readOnly") else "--bind", source, mount["mountPath"]]
        for path in ["/proc", "/dev", *(mount["mountPath"] for mount in container["volumeMounts"])]:
            (image.root / path.lstrip("/")).mkdir(parents=True, exist_ok=True)
        flags += ["--proc", "/proc", "--dev", "/dev", "--unshare-pid", "--as-pid-1", "--clearenv", "--die-with-parent"]
        command = ["nsenter", "--target", self.sandbox.pid, "--net", "bwrap", *flags]
        command += [*image.config["Entrypoint"], *container["args"]]
        with (self.root / "output").open("w") as output:
            self.container = subprocess.Popen([*map(str, command)], stderr=output)

    def pid(self):
        return int(Path(f"/proc/{self.container.pid}/task/{self.container.pid}/children").read_text())

    def provide(self, volume, config_maps):
        if "configMap" in volume:
            directory = self.root / volume["name"]
            directory.mkdir(exist_ok=True)
            for name, text in config_maps[volume["configMap"]["name"]]["data"].items():
                (directory / name).write_text(text)
            return directory
        directory = self.root / volume["hostPath"]["path"].lstrip("/")
        if volume["hostPath"]["type"] == "DirectoryOrCreate":
            directory.mkdir(parents=True, exist_ok=True, mode=0o755)
        return directory

    def stop(self):
        """Returns the container's exit code and its log."""
        os.kill(self.pid(), signal.SIGTERM)
        return self.container.wait(30), (self.root / "output").read_text()

    def close(self):
        if self.container:
            print(self.name, (self.root / "output").read_text(), sep="\n")
            if self.container.poll() is None:
                os.kill(self.pid(), signal.SIGKILL)
            self.container.wait()
        self.sandbox.communicate()


def eventually(what, attempt):
    deadline = time.monotonic() + 90
    while time.monotonic() < deadline:
        try:
            if outcome := attempt():
                return outcome
        except OSError:
            pass  # It is not listening yet.
        time.sleep(0.2)
    raise AssertionError(f"timed out waiting for {what}")
