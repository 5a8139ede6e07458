"""Find a workspace's sources by their content and by their paths, without going through them all."""

from bisect import insort
from collections import defaultdict
from pathlib import Path

from tbi_graph.store.manifest import ROADS_MARK, Source


class SourceIndex:
    """The manifest's sources, by key. During a load they are changed only through this."""

    def __init__(self, sources: dict[str, Source]) -> None:
        self._sources = sources
        self._by_content: dict[str, list[str]] = defaultdict(list)
        self._by_path: dict[str, set[str]] = defaultdict(set)
        self._with_paths_checked: set[str] = set()
        self._last_sequence = max((source.sequence for source in sources.values()), default=0)
        for key, source in sources.items():
            self._enter(key, source)

    def add(self, key: str, source: Source) -> None:
        """Put a source into the manifest."""
        if key in self._sources:
            self.remove(key)
        self._sources[key] = source
        self._enter(key, source)

    def remove(self, key: str) -> Source:
        """Take a source out of the manifest, and return it."""
        source = self._sources.pop(key)
        self._by_content[_content_of(source)].remove(key)
        for path in source.paths:
            self._by_path[path].discard(key)
        return source

    def with_content(self, digest: str) -> list[str]:
        """Return the keys of the sources that were read from some content."""
        return list(self._by_content[digest])

    def at_path(self, label: str) -> list[str]:
        """Return the keys of the sources that were last seen at a path."""
        return sorted(self._by_path[label])

    def next_sequence(self) -> int:
        """Return a place after that of every source so far."""
        self._last_sequence += 1
        return self._last_sequence

    def move_path(self, label: str, key: str) -> list[str]:
        """Record that a path holds one source, and return the others that it held. Paths that are gone are dropped."""
        others = [other for other in self.at_path(label) if other != key]
        for other in others:
            self._sources[other].paths.remove(label)
        source = self._sources[key]
        if key not in self._with_paths_checked:
            self._with_paths_checked.add(key)
            gone = {path for path in source.paths if path != label and not _file_on_disk(path).exists()}
            source.paths = sorted(set(source.paths) - gone)
            for path in gone:
                self._by_path[path].discard(key)
        if key not in self._by_path[label]:
            insort(source.paths, label)
        self._by_path[label] = {key}
        return others

    def _enter(self, key: str, source: Source) -> None:
        self._by_content[_content_of(source)].append(key)
        for path in source.paths:
            self._by_path[path].add(key)


def _content_of(source: Source) -> str:
    return source.digest.partition(ROADS_MARK)[0]


def _file_on_disk(label: str) -> Path:
    """Return the file that a label names: for `archive!member`, the archive."""
    return Path(label.partition("!")[0])
