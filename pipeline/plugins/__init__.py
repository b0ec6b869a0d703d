"""Installing the editor plugins, and answering their questions."""
