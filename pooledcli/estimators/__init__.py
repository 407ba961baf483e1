"""One file an estimator, one interface (`base`), one registry (`registry`)."""
