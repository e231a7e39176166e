package edges

// jobValues is what the cells of all of a job's files have shown so far.
type jobValues struct{}
