import os
import subprocess
import sys

from django.conf import settings
from django.core.management import BaseCommand


class Command(BaseCommand):
    help = "Run the tests of a checkout. Any arguments go to pytest."

    def run_from_argv(self, argv: list[str]) -> None:
        if not (settings.ASSETS / "tests").is_dir():
            sys.exit("The tests are not installed with the package. Run them in a checkout.")
        # The tests choose their own settings and services, and never touch a real installation's.
        own = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL")
        environment = {name: value for name, value in os.environ.items() if name not in own}
        command = [
            sys.executable,
            "-m",
            "pytest",
            *(argv[2:] or ["-n", "auto", "--maxprocesses=4"]),
        ]
        sys.exit(subprocess.call(command, cwd=settings.ASSETS, env=environment))
