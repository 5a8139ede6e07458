"""What a user's query returns, as plain values."""

from typing import Any

from neo4j.graph import Node, Path, Relationship


def plain_value(value: Any) -> Any:
    """Return a value with no graph types in it.

    A node becomes its properties. A relationship becomes its start, its type, its end and its own properties. A path
    becomes its nodes, with the type of each relationship between them.
    """
    if isinstance(value, Node):
        return dict(value)
    if isinstance(value, Relationship):
        return plain_value(value.start_node), value.type, plain_value(value.end_node), dict(value)
    if isinstance(value, Path):
        steps = [plain_value(value.start_node)]
        for relationship, node in zip(value.relationships, value.nodes[1:], strict=True):
            steps += [relationship.type, plain_value(node)]
        return steps
    if isinstance(value, list):
        return [plain_value(item) for item in value]
    if isinstance(value, dict):
        return {key: plain_value(item) for key, item in value.items()}
    return value
