// Package rig runs the binary and a broker for the tests, benchmarks and demo.
package rig

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"sync"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"
)

// Must is for calls whose failure leaves nothing to do.
func Must[T any](value T, err error) T {
	Check(err)
	return value
}

// Check is Must for a call with no value.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}

// Path returns the path of a file of the repository.
func Path(name string) string {
	return filepath.Join(root(), name)
}

var root = sync.OnceValue(func() string {
	module := Must(exec.Command("go", "env", "GOMOD").Output())
	return filepath.Dir(filepath.Dir(string(module)))
})

// Command returns a command of the binary that make has built.
func Command(args ...string) *exec.Cmd { return exec.Command(Path("bin/cliqueflow"), args...) }

// FreePort returns a port of the loopback address.
func FreePort() string {
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port) //nolint:forcetypeassert // it is TCP
}

// Broker is an Apache Kafka.
type Broker struct {
	Folder, Port, ControllerPort string
}

// NewBroker returns a broker that is not started.
func NewBroker(folder string) *Broker { return &Broker{folder, FreePort(), FreePort()} }

func (b *Broker) script(args ...string) {
	script := exec.Command(Path("test/broker/broker.sh"), args...)
	script.Stderr = os.Stderr
	Check(script.Run())
}

// Start starts it, with the data that it had. The arguments format new storage.
func (b *Broker) Start(format ...string) {
	b.script(append([]string{"start", b.Folder, b.Port, b.ControllerPort}, format...)...)
}

// Stop returns when it has ended.
func (b *Broker) Stop() { b.script("stop", b.Folder) }

// Address returns its host and port.
func (b *Broker) Address() string { return "127.0.0.1:" + b.Port }

// Client returns an independent client.
func (b *Broker) Client(options ...kgo.Opt) *kgo.Client {
	return Must(kgo.NewClient(append(options, kgo.SeedBrokers(b.Address()))...))
}

// Topic creates a topic with settings given as names and values, and returns its location.
func (b *Broker) Topic(name string, partitions int32, settings ...string) string {
	client, configs := b.Client(), map[string]*string{}
	defer client.Close()
	for i := 0; i < len(settings); i += 2 {
		configs[settings[i]] = &settings[i+1]
	}
	Must(kadm.NewClient(client).CreateTopic(context.Background(), partitions, 1, configs, name))
	return fmt.Sprintf("kafka://%s/%s", b.Address(), name)
}

// Event returns the record that inserts or deletes an edge.
func Event(topic string, u, v int, deleted bool) *kgo.Record {
	op := map[bool]string{true: `,"op":"delete"`}[deleted]
	return &kgo.Record{
		Topic: topic, Key: fmt.Appendf(nil, `{"src":%d,"dst":%d}`, min(u, v), max(u, v)), Value: fmt.Appendf(nil, `{"src":%d,"dst":%d%s}`, u, v, op),
	}
}
