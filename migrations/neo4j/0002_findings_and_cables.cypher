// A statement that holds {cable} runs once for each label of nodes that are links. In this format
// the bookkeeping nodes also have a TECC_KEEP relationship to themselves, which `init` adds.
CREATE INDEX {index}finding IF NOT EXISTS FOR (f:TeccFinding{suffix}) ON (f.rank);
CREATE INDEX {index}cable_{digest} IF NOT EXISTS FOR (n:{cable}) ON (n.{prefix}chain);
