"""GraphML, GML and reference networks -> topologies."""
