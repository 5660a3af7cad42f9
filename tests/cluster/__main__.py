"""Try the image and the manifests, as far as that can be done without a cluster.

    python3 tests/cluster BINARY

It needs root, buildah, bubblewrap, kubectl, kubernetes-validate, PyYAML, iproute2 and Prometheus. It runs in a
network namespace of its own, which has no way out.
"""

import json
import os
import random
import re
import socket
import subprocess
import sys
import tempfile
import time
import unittest
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

import yaml
from node import Image, Node, eventually, run

ROOT = Path(__file__).resolve().parents[2]
BASE, OPERATOR = ROOT / "packaging/kubernetes", ROOT / "packaging/kubernetes/operator"
GET = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
CRASH = [
    "Starting api on :8080",
    "ERROR cannot connect to the database: dial tcp 10.96.4.7:5432: connection refused",
    "panic: no database",
]


def built(directory):
    return {resource["kind"]: resource for resource in yaml.safe_load_all(run("kubectl", "kustomize", directory))}


def usual_lines(seed, start, end):
    rng = random.Random(seed)
    verbs, things = ["served", "cached", "stored", "listed"], ["cart", "order", "profile", "search", "invoice"]
    return [
        (when, f"INFO {rng.choice(verbs)} {rng.choice(things)} {rng.getrandbits(32):x} in {rng.randrange(200)} ms")
        for when in range(int(start), int(end), 3)
    ]


def query(expression):
    url = f"http://127.0.0.1:9090/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
    return [series["metric"] for series in json.load(GET(url))["data"]["result"]]


class Manifests(unittest.TestCase):
    def test_they_fit_the_schemas_of_kubernetes(self):
        # It has no schemas for the Operator's two kinds.
        resources = [*built(BASE).values(), built(OPERATOR)["ConfigMap"]]
        with tempfile.NamedTemporaryFile("w", suffix=".yaml") as file:
            yaml.safe_dump_all(resources, file)
            file.flush()
            for version in ["1.28", "1.37"]:
                said = run("kubernetes-validate", "--strict", "--kubernetes-version", version, file.name)
                self.assertEqual(said.count(" passed "), len(resources), said)

    def test_the_rules_and_the_dashboard_are_those_in_monitoring(self):
        self.assertEqual((OPERATOR / "prometheusrule.yaml").read_text(), run(sys.executable, OPERATOR / "generate.py"))
        dashboard = built(OPERATOR)["ConfigMap"]["data"]["deltamon.json"]
        self.assertEqual(dashboard, (ROOT / "monitoring/grafana-dashboard.json").read_text())
        run("promtool", "test", "rules", ROOT / "monitoring/workloads.test.yml")

    def test_the_image_is_of_this_version(self):
        image = built(BASE)["DaemonSet"]["spec"]["template"]["spec"]["containers"][0]["image"]
        self.assertEqual(image.split(":")[1], run(BINARY, "--version").split()[1])


class Cluster(unittest.TestCase):
    def setUp(self):
        self.directory = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.base, self.operator, self.image = built(BASE), built(OPERATOR), Image(self.directory, ROOT, BINARY)
        self.template = self.base["DaemonSet"]["spec"]["template"]
        (self.container,) = self.template["spec"]["containers"]
        self.ports = {port["name"]: port["containerPort"] for port in self.container["ports"]}
        self.nodes = [Node(number, self.directory) for number in range(3)]
        for node in self.nodes:
            self.addCleanup(node.close)

    def start(self, node):
        config = self.base["ConfigMap"]
        node.start(self.image, self.template["spec"], {config["metadata"]["name"]: config})
        for probe in ["startupProbe", "readinessProbe", "livenessProbe"]:
            get = self.container[probe]["httpGet"]
            eventually(probe, lambda get=get: GET(f"http://{node.address}:{self.ports[get['port']]}{get['path']}"))

    def start_prometheus(self):
        """With the job that the Operator makes of the PodMonitor, but for discovery and the interval."""
        monitor, labels = self.operator["PodMonitor"]["spec"], self.template["metadata"]["labels"]
        self.assertLessEqual(monitor["selector"]["matchLabels"].items(), labels.items())
        (endpoint,) = monitor["podMetricsEndpoints"]
        own = {"namespace": "deltamon", "container": "deltamon", "pod": "deltamon-7xk2p"}
        job = {
            "job_name": labels[monitor["jobLabel"]],
            "honor_labels": endpoint["honorLabels"],
            "static_configs": [
                {
                    "targets": [f"{node.address}:{self.ports[endpoint['port']]}"],
                    "labels": {**own, "__meta_kubernetes_pod_node_name": node.name},
                }
                for node in self.nodes
            ],
            "relabel_configs": [
                {re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", key): value for key, value in step.items()}
                for step in endpoint["relabelings"]
            ],
        }
        config = {
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "rule_files": ["rules.yml"],
            "scrape_configs": [job],
        }
        (self.directory / "prometheus.yml").write_text(yaml.safe_dump(config))
        (self.directory / "rules.yml").write_text(yaml.safe_dump(self.operator["PrometheusRule"]["spec"]))
        command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--log.level=warn"]
        process = self.enterContext(
            subprocess.Popen([*command, "--web.listen-address=127.0.0.1:9090"], cwd=self.directory)
        )
        self.addCleanup(process.kill)

    def test_a_crash_loop_on_three_nodes_is_one_alert(self):
        pods, now = [f"api-5c9d7f8b6d-k2x9{letter}" for letter in "bcd"], time.time()
        for seed, (node, pod) in enumerate(zip(self.nodes, pods, strict=True)):
            for names in [
                ("shop", pod, "api"),
                ("shop", "postgres-0", "postgres"),
                ("kube-system", f"kube-scheduler-{node.name}x", "kube-scheduler"),
                ("deltamon", "deltamon-7xk2p", "deltamon"),
            ]:
                node.log(*names, 0, usual_lines(seed, now - 7200, now - 1500))
            self.start(node)
        self.start_prometheus()
        eventually("every stream", lambda: len(query("deltamon_bytes_total > 0")) == 9)
        self.assertCountEqual(
            [tuple(series.values()) for series in query("count by (container, namespace, workload) (deltamon_delta)")],
            [
                ("api", "shop", "api"),
                ("postgres", "shop", "postgres"),
                ("kube-scheduler", "kube-system", "kube-scheduler"),
            ],
        )
        self.assertEqual(query("ALERTS or deltamon_skipped_files{reason='permission'} > 0"), [])

        # CrashLoopBackOff waits twice as long each time, up to five minutes. Stamps give it that pace.
        when = now - 1500
        for restarts in range(1, 10):
            when += min(5 * 2**restarts, 300)
            for node, pod in zip(self.nodes, pods, strict=True):
                before = self.measured(node)
                node.log("shop", pod, "api", restarts, [(when - 10, line) for line in CRASH])
                eventually("the run's lines", lambda node=node, before=before: self.measured(node) > before)
        eventually("a shift on each node", lambda: len(query("count by (instance) (deltamon:shift_notifying)")) == 3)
        (alert,) = eventually("the alert", lambda: query("ALERTS"))
        expected = {"namespace": "shop", "workload": "api", "severity": "warning", "alertstate": "firing"}
        self.assertEqual(alert, {"__name__": "ALERTS", "alertname": "DeltamonWorkloadLogShifted", **expected})

        node = self.nodes[0]
        self.assert_keeps_text_from_other_pods(node)
        self.assert_has_no_rights(node)
        measured = self.measured(node)
        code, log = node.stop()
        self.assertEqual((code, re.findall("WARN (?!.*shift needs attention).*", log)), (0, []), log)
        # With its logs gone, only its state can tell what it had measured.
        for path in node.root.glob("var/log/pods/shop_api*/api/*"):
            path.unlink()
        node.log("shop", pods[0], "api", 10, [(time.time(), "up")])
        self.start(node)
        eventually("its state", lambda: self.measured(node) == measured + len("up\n"))

    def measured(self, node):
        metrics = GET(f"http://{node.address}:{self.ports['metrics']}/metrics").read().decode()
        return sum(map(float, re.findall(r"^deltamon_bytes_total\{.*shop_api.*\} (\S+)", metrics, re.MULTILINE)))

    def assert_keeps_text_from_other_pods(self, node):
        shifts = node.inside("curl", "-fsS", "--noproxy", "*", "http://127.0.0.1:10457/api/v1/shifts")
        self.assertIn("cannot connect to the database", shifts)
        self.assertRaises(ConnectionRefusedError, socket.create_connection, (node.address, 10457))
        for path in ["/", "/api/v1/shifts", "/api/v1/sketch?stream=/var/log/pods/shop_api-*/api/*.log"]:
            with self.assertRaisesRegex(urllib.error.HTTPError, "404"):
                GET(f"http://{node.address}:{self.ports['metrics']}{path}")

    def assert_has_no_rights(self, node):
        process = Path(f"/proc/{node.pid()}")
        status = (process / "status").read_text()
        for line in ["CapPrm:\t0000000000000000", "NoNewPrivs:\t1"]:
            self.assertIn(line, status)
        self.assertEqual([path.name for path in self.image.root.glob("**/*bin/*")], ["deltamon"])
        for path in ["", "var/log/pods"]:
            self.assertTrue(os.statvfs(process / "root" / path).f_flag & os.ST_RDONLY, path)


if __name__ == "__main__":
    BINARY = Path(sys.argv[1]).resolve()
    os.umask(0o022)
    if sys.argv[2:] != ["isolated"]:
        os.execvp("unshare", ["unshare", "--net", sys.executable, "-B", *sys.argv[:2], "isolated"])
    run("ip", "link", "set", "lo", "up")
    unittest.main(argv=sys.argv[:1], verbosity=2, buffer=True)
