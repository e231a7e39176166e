package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

// image runs pods in a container of the image.
type image struct {
	t                     *testing.T
	buildah               []string
	container, entrypoint string
}

func buildImage(t *testing.T) image {
	if _, err := exec.LookPath("buildah"); err != nil || os.Geteuid() != 0 {
		if os.Getenv("CI") == "" {
			t.Skip("it needs buildah, as root")
		}
	}
	storage := t.TempDir()
	m := image{t: t, buildah: []string{"buildah", "--storage-driver", "vfs", "--root", storage + "/root", "--runroot", storage + "/run"}}
	run := func(args ...string) string { return strings.TrimSpace(string(output(t, m.command(args...)))) }
	t.Setenv("BUILDAH_ISOLATION", "chroot")
	output(t, exec.Command("make", "-C", rig.Path("."), "image", "BUILDER="+strings.Join(m.buildah, " ")))
	config := strings.Fields(run("inspect", "--type", "image", "--format", "{{.OCIv1.Config.User}} {{index .OCIv1.Config.Entrypoint 0}}", "cliqueflow"))
	m.container, m.entrypoint = run("from", "--pull-never", "cliqueflow"), config[1]
	if _, err := os.Stat(run("mount", m.container) + "/etc/ssl/certs/ca-certificates.crt"); err != nil || config[0] != "65532:65532" {
		t.Errorf("the user is %s; the certificates: %v", config[0], err)
	}
	return m
}

func (m image) command(args ...string) *exec.Cmd {
	return exec.Command(m.buildah[0], slices.Concat(m.buildah[1:], args)...)
}

// pod gives each of its volumes an empty folder.
func (m image) pod(r rendering, name, uid string, index int32, secret map[string]string) *exec.Cmd {
	args, environment := r.launch(name, uid, secret)
	command := []string{"run", "--env", fmt.Sprint("JOB_COMPLETION_INDEX=", index)}
	for _, variable := range environment {
		command = append(command, "--env", variable)
	}
	for _, mount := range r.pods[name].Spec.Containers[0].VolumeMounts {
		folder := m.t.TempDir()
		rig.Check(os.Chmod(folder, 0o777))
		command = append(command, "--volume", folder+":"+mount.MountPath)
	}
	return m.command(slices.Concat(command, []string{m.container, "--", m.entrypoint}, args)...)
}

func TestTheJobsRunInTheImage(t *testing.T) {
	const small, large = "CollegeMsg.txt", "facebook-links.txt.gz"
	smallEdges, largeEdges := graph(t, small), graph(t, large)
	m, secret := buildImage(t), startS3(t)

	r := render(t, rig.Path("k8s"))
	succeeds(t, "convert", smallEdges, "-o", "s3://lake/edges")
	for index := range *r.jobs[shardedJob].JobTemplate.Spec.Completions {
		fails(t, rig.Command("show", "s3://lake/cliques/sharded"), 65, "table")
		output(t, m.pod(r, shardedJob, firstUID, index, secret))
	}
	if got := digest(succeeds(t, "show", "s3://lake/cliques/sharded", "--format", "jsonl")); got != expected(t, small) {
		t.Error(got)
	}

	// The two steps start together, and a shard comes first. With so little memory, prepare spills.
	const prepare, shards = "cliqueflow-prepare-first", "cliqueflow-shards-first"
	r, secret["CLIQUEFLOW_MEMORY"] = render(t, rig.Path("k8s/prepared")), "153MB"
	succeeds(t, "convert", largeEdges, largeEdges, "-o", "s3://lake/edges", "--overwrite")
	early := start(t, m.pod(r, shards, secondUID, 0, secret))
	eventually(t, "a shard that waits", func() bool { return strings.Contains(early.log(), "waiting up to 6h") }, early)
	for _, want := range []string{`"spilled":true`, `"unchanged":true`} { // The second is a doubled pod.
		if log := rig.Must(m.pod(r, prepare, firstUID, 0, secret).CombinedOutput()); !strings.Contains(string(log), want) {
			t.Errorf("prepare logged no %s: %s", want, log)
		}
	}
	for index := int32(1); index < *r.steps[shards].Completions; index++ {
		output(t, m.pod(r, shards, secondUID, index, secret))
	}
	if code := early.end(syscall.Signal(0)); code != 0 {
		t.Fatalf("exit %d: %s", code, early.log())
	}
	if got := digest(succeeds(t, "show", "s3://lake/cliques/prepared", "--format", "jsonl")); got != expected(t, large) {
		t.Error(got)
	}
}
