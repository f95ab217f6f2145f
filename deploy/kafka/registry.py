#!/usr/bin/env python3
"""Run Apicurio's schema registry on loopback, for tests and trials. It needs what broker.py needs.

The script turns into the registry's JVM, so Ctrl-C or SIGTERM stops it. Schemas are kept in memory
only. Confluent's API is at http://127.0.0.1:PORT/apis/ccompat/v6.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from broker import CACHE, HOST, check

VERSION = "2.3.1.Final"
ARTIFACT = f"io.apicurio:apicurio-registry-app:{VERSION}:tar.gz:all"
HOME = CACHE / f"registry-{VERSION}"
UNPACK = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:unpack"
POM = """<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>stepahead</groupId><artifactId>registry</artifactId><version>1</version>
</project>"""


def fetch() -> None:
    if HOME.is_dir():
        return
    print(f"Fetching Apicurio Registry into {CACHE}, once", file=sys.stderr)
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        pom, home = Path(scratch, "pom.xml"), Path(scratch, "home").resolve()
        pom.write_text(POM)
        command = ["mvn", "--batch-mode", "--quiet", "-f", pom, UNPACK, f"-Dartifact={ARTIFACT}"]
        if subprocess.run([*command, f"-DoutputDirectory={home}"]).returncode:
            sys.exit("Maven could not fetch Apicurio Registry; its own message is above")
        # The folder appears whole or not at all, and another run may have finished first.
        if not HOME.is_dir():
            home.rename(HOME)


def serve(port: int) -> None:
    [jar] = HOME.glob("*-runner.jar")
    java = ["java", "-Xmx256m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]
    settings = [f"-Dquarkus.http.host={HOST}", f"-Dquarkus.http.port={port}"]
    os.execvp("java", [*java, *settings, "-jar", str(jar)])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--port", type=int, default=8081, help="the port (default: 8081)")
    parser.add_argument("--fetch", action="store_true", help="only fetch the registry")
    given = parser.parse_args()
    check()
    fetch()
    if not given.fetch:
        serve(given.port)


if __name__ == "__main__":
    main()
