"""The workspace on disk and the graph in Neo4j."""
