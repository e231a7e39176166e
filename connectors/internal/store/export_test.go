package store

// These are for the tests in package store_test, which cannot be in this one
// because they import package faulty.
var (
	Tuning          = &tuning
	Web             = web
	ForgetProbes    = probes.Clear
	ForAnotherGroup = forAnotherGroup
)
