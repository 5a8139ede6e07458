// The constraints and indexes. Each begins with `dataset`, so no lookup leaves its dataset.
// Parameters: none.
CREATE CONSTRAINT tbi_dataset IF NOT EXISTS FOR (n:Dataset) REQUIRE n.dataset IS UNIQUE;
CREATE CONSTRAINT tbi_segment IF NOT EXISTS FOR (n:Segment) REQUIRE (n.dataset, n.edge_id) IS UNIQUE;
CREATE CONSTRAINT tbi_period IF NOT EXISTS FOR (n:Period) REQUIRE (n.dataset, n.key) IS UNIQUE;
CREATE CONSTRAINT tbi_run IF NOT EXISTS FOR (n:Run) REQUIRE (n.dataset, n.id) IS UNIQUE;
