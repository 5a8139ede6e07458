// Create or update the dataset's node. A null $network marks its segments as incomplete.
// Parameters: $dataset, $format_version, $timezone, $network.
MERGE (d:Dataset {dataset: $dataset})
SET d.name = $dataset, d.format_version = $format_version, d.timezone = $timezone, d.network = $network
