#!/usr/bin/env python3
"""Print prometheusrule.yaml, which is made from the rules in monitoring/. It needs PyYAML."""

import re
from pathlib import Path

import yaml

MONITORING = Path(__file__).resolve().parents[3] / "monitoring"
HEADER = "# Made by generate.py from monitoring/alerts.yml and workloads.yml. Change those, not this.\n"
SHIFT_ALERT = re.compile(r'(expr: deltamon:shift_notifying\{kind="\w+")\}')


class Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style="|" if "\n" in data else None)


Dumper.add_representer(str, Dumper.represent_str)


def main() -> None:
    # A stream of a workload is left to the workload's alert.
    hosts = SHIFT_ALERT.sub(r'\1, workload=""}', (MONITORING / "alerts.yml").read_text())
    files = [hosts, (MONITORING / "workloads.yml").read_text()]
    resource = {
        "apiVersion": "monitoring.coreos.com/v1",
        "kind": "PrometheusRule",
        "metadata": {"name": "deltamon"},
        "spec": {"groups": [group for file in files for group in yaml.safe_load(file)["groups"]]},
    }
    print(HEADER + yaml.dump(resource, Dumper=Dumper, sort_keys=False, width=100), end="")


if __name__ == "__main__":
    main()
