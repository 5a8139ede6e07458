"""The one queue model: states, spells, links, their expansion, causes and evidence."""
