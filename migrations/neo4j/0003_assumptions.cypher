// In this format the TeccGraph node shows the last scan's assumptions and doubts, and TeccAnnex
// nodes hold what an imported file said beside its links. Neither needs an index.
