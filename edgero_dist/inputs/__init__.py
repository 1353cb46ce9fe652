"""Generator, tables, topologies and histories -> instance."""
