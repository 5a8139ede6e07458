"""The Neo4j Community server that tbi provisions and runs itself."""
