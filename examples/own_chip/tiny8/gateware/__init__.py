"""All that a build of tiny8 depends on."""
