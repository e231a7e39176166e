package main

import (
	"strings"
	"testing"
)

func TestAMisspelledVariableIsRefused(t *testing.T) {
	inNewFolder(t)
	for typed, meant := range map[string]string{
		"CLIQUEFLOW_MINSIZE":      "MIN_SIZE",
		"CLIQUEFLOW_MIN-SIZE":     "MIN_SIZE",
		"cliqueflow_min_size":     "MIN_SIZE",
		"CLIQUEFLOW_SIZE_MIN":     "MIN_SIZE",
		"CLIQUEFLOW_MIN_SIEZ":     "MIN_SIZE",
		"CLIQUEFLOW_KEYS":         "KEY",
		"CLIQUEFLOW_SHARDS_":      "SHARDS",
		"CLIQUEFLOW_MIN_WIEGTH":   "MIN_WEIGHT",
		"CLIQUEFLOW_JOBID":        "JOB_ID",
		"CLIQUEFLOW_KAFKA_PASSWD": "KAFKA_PASSWORD",
		"CLIQUEFLOW_SMID":         "SIMD",
	} {
		t.Run(typed, func(t *testing.T) {
			t.Setenv(typed, "5")
			fails(t, "count e.csv", exitBadUsage, typed, "to CLIQUEFLOW_"+meant+",")
			succeeds(t, "count --help")
		})
	}
}

func TestOtherVariablesAreLeftAlone(t *testing.T) {
	inNewFolder(t)
	for name := range strings.FieldsSeq(`
		PORT SERVICE_HOST SERVICE_PORT SERVICE_PORT_METRICS PORT_9090_TCP PORT_9090_TCP_ADDR PORT_9090_TCP_PORT PORT_9090_TCP_PROTO
		METRICS_PORT WATCH_SERVICE_HOST S3_END_PORT
		KAFKA_PASSWORD SCHEMA_REGISTRY_PASSWORD LARGE HISTORIES TESTDATA WATCH_ROWS TEST_EMULATOR_S3
		STATE TIME K TOP ALLOW
		VERSION HOME IMAGE BIN DIR TAG`) {
		t.Setenv("CLIQUEFLOW_"+name, "5")
	}
	t.Setenv("CLIQUEFLOW_MINSIZE", "")
	t.Setenv("CLIQUEFLOW_SIMD", "auto")
	wantCliques(t, "run e.csv", kiteCliques)
}
