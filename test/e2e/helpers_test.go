// Package e2e tests the binary as real processes, against real servers.
package e2e

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

func graph(t *testing.T, name string) string {
	t.Helper()
	root := os.Getenv("CLIQUEFLOW_TESTDATA")
	if root == "" {
		t.Skip("CLIQUEFLOW_TESTDATA is not set")
	}
	path := filepath.Join(root, "graphs", name)
	rig.Must(os.Stat(path))
	return path
}

// expected returns a graph's number of cliques and their digest.
func expected(t *testing.T, name string) string {
	for line := range strings.Lines(string(rig.Must(os.ReadFile(graph(t, "expected.tsv"))))) {
		if fields := strings.Split(line, "\t"); fields[0] == name {
			return fields[5] + " " + fields[6]
		}
	}
	panic(name)
}

func mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// digest is the counterpart of expected, for JSON Lines.
func digest(rows []byte) string {
	var count, total uint64
	for lines := bufio.NewScanner(bytes.NewReader(rows)); lines.Scan(); count++ {
		var row struct{ Members []uint64 }
		rig.Check(json.Unmarshal(lines.Bytes(), &row))
		var sum uint64
		for _, id := range row.Members {
			sum += mix(id)
		}
		total += mix(sum)
	}
	return fmt.Sprintf("%d %016x", count, total)
}

func output(t *testing.T, command *exec.Cmd) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", command, err, &stderr)
	}
	return out
}

func succeeds(t *testing.T, args ...string) []byte {
	t.Helper()
	return output(t, rig.Command(args...))
}

func fails(t *testing.T, command *exec.Cmd, code int, cause string) {
	t.Helper()
	if out, _ := command.CombinedOutput(); command.ProcessState.ExitCode() != code || !bytes.Contains(out, []byte(cause)) {
		t.Errorf("%v: %v with %.500q, want exit %d with %q", command, command.ProcessState, out, code, cause)
	}
}

type process struct {
	*exec.Cmd
	logFile string
	done    chan struct{}
}

func start(t *testing.T, command *exec.Cmd) *process {
	log := rig.Must(os.CreateTemp(t.TempDir(), "log"))
	defer log.Close()
	p := &process{command, log.Name(), make(chan struct{})}
	p.Stdout, p.Stderr = log, log
	rig.Check(p.Start())
	go func() {
		_ = p.Wait() // ProcessState has the outcome
		close(p.done)
	}()
	t.Cleanup(func() { p.end(os.Kill) })
	return p
}

func (p *process) log() string { return string(rig.Must(os.ReadFile(p.logFile))) }

// end returns the exit code, which is -1 if it was killed.
func (p *process) end(signal os.Signal) int {
	_ = p.Process.Signal(signal) // it may have ended
	<-p.done
	return p.ProcessState.ExitCode()
}

// eventually waits for a condition. The deadline only ends a test that hangs.
func eventually(t *testing.T, what string, holds func() bool, witnesses ...*process) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			for _, p := range witnesses {
				t.Log(p.log())
			}
			t.Fatalf("never happened: %s", what)
		}
	}
}

// startS3 starts moto with the bucket "lake", and returns the environment that
// reaches it, which the test's own then has too.
func startS3(t *testing.T) map[string]string {
	port := rig.FreePort()
	url := "http://127.0.0.1:" + port
	server := start(t, exec.Command(rig.Path(".tools/venv/bin/python"), "-m", "moto.server", "-H", "127.0.0.1", "-p", port))
	eventually(t, "moto's start", func() bool {
		answer, err := http.DefaultClient.Do(rig.Must(http.NewRequest(http.MethodPut, url+"/lake", nil)))
		return err == nil && answer.Body.Close() == nil && answer.StatusCode == http.StatusOK
	}, server)
	environment := map[string]string{
		"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_EC2_METADATA_DISABLED": "true", "AWS_ENDPOINT_URL": url,
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull,
	}
	for name, value := range environment {
		t.Setenv(name, value)
	}
	return environment
}
