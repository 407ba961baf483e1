"""How pools are drawn: one file a design, one interface (`base`), one registry (`registry`)."""
