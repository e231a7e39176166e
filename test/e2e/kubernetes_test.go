package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	"k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
	"sigs.k8s.io/yaml"

	"github.com/cliqueflow/cliqueflow/test/internal/rig"
)

type rendering struct {
	pods    map[string]core.PodTemplateSpec
	jobs    map[string]batch.JobSpec
	configs map[string]map[string]string
}

func render(t *testing.T) rendering {
	r := rendering{map[string]core.PodTemplateSpec{}, map[string]batch.JobSpec{}, map[string]map[string]string{}}
	for _, resource := range rig.Must(krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), rig.Path("k8s"))).Resources() {
		object := map[string]any{
			"batch/v1 Job": new(batch.Job), "batch/v1 CronJob": new(batch.CronJob), "apps/v1 Deployment": new(apps.Deployment),
			"v1 ConfigMap": new(core.ConfigMap), "v1 ServiceAccount": new(core.ServiceAccount),
		}[resource.GetApiVersion()+" "+resource.GetKind()]
		if err := yaml.UnmarshalStrict(rig.Must(resource.AsYAML()), object); err != nil || object == nil {
			t.Fatalf("%s: %v", resource.CurId(), err)
		}
		switch o := object.(type) {
		case *batch.Job:
			r.jobs[o.Name], r.pods[o.Name] = o.Spec, o.Spec.Template
		case *batch.CronJob:
			r.jobs[o.Name], r.pods[o.Name] = o.Spec.JobTemplate.Spec, o.Spec.JobTemplate.Spec.Template
		case *apps.Deployment:
			r.pods[o.Name] = o.Spec.Template
		case *core.ConfigMap:
			r.configs[o.Name] = o.Data
		}
	}
	return r
}

// launch returns a pod's arguments and environment, as the kubelet makes them.
func (r rendering) launch(name string, secret map[string]string) (args, environment []string) {
	container, values := r.pods[name].Spec.Containers[0], map[string]string{}
	for _, from := range container.EnvFrom {
		data := secret
		if from.ConfigMapRef != nil {
			data = r.configs[from.ConfigMapRef.Name]
		}
		for name, value := range data {
			values[name], environment = value, append(environment, name+"="+value)
		}
	}
	for _, arg := range container.Args {
		args = append(args, regexp.MustCompile(`\$\(\w+\)`).ReplaceAllStringFunc(arg, func(name string) string { return values[name[2:len(name)-1]] }))
	}
	return args, environment
}

func TestManifests(t *testing.T) {
	r, evaluator := render(t), rig.Must(policy.NewEvaluator(policy.DefaultChecks(), nil))
	if len(r.pods) != 5 || len(r.jobs) != 3 {
		t.Fatalf("%d workloads, of which %d jobs", len(r.pods), len(r.jobs))
	}
	for name, pod := range r.pods {
		checks := evaluator.EvaluatePod(api.LevelVersion{Level: api.LevelRestricted, Version: api.LatestVersion()}, &pod.ObjectMeta, &pod.Spec)
		if verdict := policy.AggregateCheckResults(checks); !verdict.Allowed {
			t.Errorf("%s: %s", name, verdict.ForbiddenDetail())
		}
		c := pod.Spec.Containers[0]
		if c.Resources.Limits.Memory().IsZero() || c.Resources.Requests.Cpu().IsZero() {
			t.Errorf("%s sets no resources", name)
		}
		job, isJob := r.jobs[name]
		if !isJob {
			// With its broker named wrongly, it stops once it has taken all its flags.
			args, environment := r.launch(name, map[string]string{"BROKERS": "kafka://", "CLIQUEFLOW_METRICS_ADDR": "127.0.0.1:0"})
			service := rig.Command(args...)
			service.Env = environment
			if fails(t, service, 64, "a topic's location is"); c.LivenessProbe == nil || c.ReadinessProbe == nil {
				t.Errorf("%s has no probes", name)
			}
			continue
		}
		rules := job.PodFailurePolicy.Rules
		if pod.Spec.RestartPolicy != core.RestartPolicyNever || rules[0].Action != batch.PodFailurePolicyActionIgnore || rules[0].OnPodConditions[0].Type != core.DisruptionTarget ||
			rules[1].Action != batch.PodFailurePolicyActionFailJob || !slices.Equal(rules[1].OnExitCodes.Values, []int32{64, 65}) || *rules[1].OnExitCodes.ContainerName != c.Name {
			t.Errorf("%s: %+v", name, rules)
		}
	}
}

func TestTheIndexedJobRunsInTheImage(t *testing.T) {
	const name, job = "CollegeMsg.txt", "cliqueflow-sharded"
	edges, storage := graph(t, name), t.TempDir()
	if _, err := exec.LookPath("buildah"); err != nil || os.Geteuid() != 0 {
		if os.Getenv("CI") == "" {
			t.Skip("it needs buildah, as root")
		}
	}
	buildah := []string{"buildah", "--storage-driver", "vfs", "--root", storage + "/root", "--runroot", storage + "/run"}
	run := func(args ...string) string {
		return strings.TrimSpace(string(output(t, exec.Command(buildah[0], slices.Concat(buildah[1:], args)...))))
	}
	t.Setenv("BUILDAH_ISOLATION", "chroot")
	output(t, exec.Command("make", "-C", rig.Path("."), "image", "BUILDER="+strings.Join(buildah, " ")))
	config := strings.Fields(run("inspect", "--type", "image", "--format", "{{.OCIv1.Config.User}} {{index .OCIv1.Config.Entrypoint 0}}", "cliqueflow"))
	container := run("from", "--pull-never", "cliqueflow")
	if _, err := os.Stat(run("mount", container) + "/etc/ssl/certs/ca-certificates.crt"); err != nil || config[0] != "65532:65532" {
		t.Errorf("the user is %s; the certificates: %v", config[0], err)
	}

	r, secret := render(t), startS3(t)
	succeeds(t, "convert", edges, "-o", "s3://lake/edges")
	args, environment := r.launch(job, secret)
	for index := range *r.jobs[job].Completions {
		fails(t, rig.Command("show", "s3://lake/cliques/sharded"), 65, "table")
		command := []string{"run", "--env", fmt.Sprint("JOB_COMPLETION_INDEX=", index)}
		for _, variable := range environment {
			command = append(command, "--env", variable)
		}
		run(slices.Concat(command, []string{container, "--", config[1]}, args)...)
	}
	if got := digest(succeeds(t, "show", "s3://lake/cliques/sharded", "--format", "jsonl")); got != expected(t, name) {
		t.Error(got)
	}
}
