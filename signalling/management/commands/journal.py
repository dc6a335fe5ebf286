from argparse import ArgumentParser, ArgumentTypeError
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from django.core.management import CommandError

from signalling.history import archives, chain
from signalling.history.replay import NoRecordError
from signalling.management.base import ProductCommand, area_named, prepare_database
from signalling.models import Area


class Command(ProductCommand):
    help = "Check an area's journal, export it as JSON lines, or archive and prune its old part."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("action", choices=["check", "export", "archive"])
        parser.add_argument("area", metavar="AREA")
        parser.add_argument("files", nargs="*", type=Path, metavar="ARCHIVE", help="to check too")
        parser.add_argument("--since", type=_moment, metavar="TIME")
        parser.add_argument("--until", type=_moment, metavar="TIME", help="ISO; UTC unless it says")
        parser.add_argument("--text", default="", help="export only entries that hold it")
        parser.add_argument("-o", "--output", type=Path, metavar="OUT", help="the new archive")

    def handle(self, action: str, area: str, files: list[Path], **options: Any) -> None:
        prepare_database()
        found = area_named(area)
        try:
            if action == "check":
                self._check(found, files)
            elif action == "export":
                self._export(found, **options)
            else:
                self._archive(found, **options)
        except chain.BrokenChainError as problem:
            raise CommandError(f"The journal of {area} does not check. {problem}") from None
        except BrokenPipeError:
            raise
        except OSError as problem:
            raise CommandError(
                f"{problem.filename or options['output']}: {problem.strerror}."
            ) from None

    def _check(self, area: Area, files: list[Path]) -> None:
        for path in files:
            try:
                self._tell(str(path), archives.check_archive(area, path))
            except chain.BrokenChainError as problem:
                raise CommandError(f"{path} does not check. {problem}") from None
        self._tell(area.slug, archives.check(area))

    def _export(
        self,
        area: Area,
        since: datetime | None,
        until: datetime | None,
        text: str,
        output: Path | None,
        **_: Any,
    ) -> None:
        limits = {key: at for key, at in (("at__gte", since), ("at__lte", until)) if at}
        lines = chain.lines(area.journal.filter(**limits))
        wanted = (f"{line}\n" for line in lines if text.casefold() in line.body.casefold())
        if output is None:
            for line in wanted:
                self.stdout.write(line)
            return
        with output.open("w", encoding="utf-8", newline="\n") as stream:
            stream.writelines(wanted)

    def _archive(self, area: Area, until: datetime | None, output: Path | None, **_: Any) -> None:
        if not until or not output:
            raise CommandError("archive needs --until TIME and -o OUT.")
        try:
            self._tell(str(output), archives.archive(area, until, output))
        except NoRecordError:
            raise CommandError(f"The journal has no entries until {chain.stamp(until)}.") from None

    def _tell(self, name: str, extent: archives.Extent) -> None:
        self.stdout.write(
            f"{name}: {extent.entries} entries check, up to {extent.digest or 'nothing'}"
        )


def _moment(text: str) -> datetime:
    try:
        at = datetime.fromisoformat(text)
        return at.replace(tzinfo=at.tzinfo or UTC).astimezone(UTC)
    except (ValueError, OverflowError):
        raise ArgumentTypeError(f"{text!r} is not a time like 2026-01-31T18:00") from None
