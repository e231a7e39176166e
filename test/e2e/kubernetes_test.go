package e2e

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"syscall"
	"testing"
	"time"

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

const (
	wholeJob, shardedJob, nightlyJob = "cliqueflow", "cliqueflow-sharded", "cliqueflow-nightly"

	firstUID  = "11111111-5c1f-4a53-9d0e-7b6a2f3c8e41"
	secondUID = "22222222-5c1f-4a53-9d0e-7b6a2f3c8e41"
)

type rendering struct {
	pods    map[string]core.PodTemplateSpec
	jobs    map[string]batch.CronJobSpec
	configs map[string]map[string]string
	// steps holds the plain Jobs.
	steps map[string]batch.JobSpec
	// replicas holds those of the StatefulSets.
	replicas map[string]int32
}

func render(t *testing.T, folder string) rendering {
	r := rendering{map[string]core.PodTemplateSpec{}, map[string]batch.CronJobSpec{}, map[string]map[string]string{}, map[string]batch.JobSpec{}, map[string]int32{}}
	for _, resource := range rig.Must(krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), folder)).Resources() {
		object := map[string]any{
			"batch/v1 CronJob": new(batch.CronJob), "batch/v1 Job": new(batch.Job), "apps/v1 Deployment": new(apps.Deployment),
			"apps/v1 StatefulSet": new(apps.StatefulSet), "v1 ConfigMap": new(core.ConfigMap), "v1 ServiceAccount": new(core.ServiceAccount),
		}[resource.GetApiVersion()+" "+resource.GetKind()]
		if object == nil {
			t.Fatalf("%s is of an unexpected kind", resource.CurId())
		}
		if err := yaml.UnmarshalStrict(rig.Must(resource.AsYAML()), object); err != nil {
			t.Fatalf("%s: %v", resource.CurId(), err)
		}
		switch o := object.(type) {
		case *batch.CronJob:
			r.jobs[o.Name], r.pods[o.Name] = o.Spec, o.Spec.JobTemplate.Spec.Template
		case *batch.Job:
			r.steps[o.Name], r.pods[o.Name] = o.Spec, o.Spec.Template
		case *apps.Deployment:
			r.pods[o.Name] = o.Spec.Template
		case *apps.StatefulSet:
			r.pods[o.Name], r.replicas[o.Name] = o.Spec.Template, *o.Spec.Replicas
		case *core.ConfigMap:
			r.configs[o.Name] = o.Data
		}
	}
	return r
}

// launch returns a pod's arguments and environment, as the kubelet makes them.
// The uid is that of the pod's Job, if it has one.
func (r rendering) launch(name, uid string, secret map[string]string) (args, environment []string) {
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
	fields := map[string]string{"metadata.labels['" + batch.ControllerUidLabel + "']": uid}
	fields["metadata.labels['"+apps.PodIndexLabel+"']"] = cmp.Or(r.pods[name].Labels[apps.PodIndexLabel], "0")
	for _, variable := range container.Env {
		value := variable.Value
		switch from := variable.ValueFrom; {
		case from == nil:
		case from.FieldRef != nil:
			value = fields[from.FieldRef.FieldPath]
		case from.ResourceFieldRef.Resource == "limits.memory":
			value = fmt.Sprint(container.Resources.Limits.Memory().Value())
		}
		values[variable.Name], environment = value, append(environment, variable.Name+"="+value)
	}
	for _, arg := range container.Args {
		args = append(args, regexp.MustCompile(`\$\(\w+\)`).ReplaceAllStringFunc(arg, func(name string) string { return values[name[2:len(name)-1]] }))
	}
	return args, environment
}

func TestManifests(t *testing.T) {
	r, evaluator := render(t, rig.Path("k8s")), rig.Must(policy.NewEvaluator(policy.DefaultChecks(), nil))
	// A plain Job could not be applied again after a change, unless each run has its own name.
	if len(r.pods) != 5 || len(r.jobs) != 3 || len(r.steps) > 0 {
		t.Fatalf("%d workloads, of which %d jobs and %d plain ones", len(r.pods), len(r.jobs), len(r.steps))
	}
	steps := render(t, rig.Path("k8s/prepared")).pods
	maps.Copy(r.pods, steps)
	shards := render(t, rig.Path("k8s/watch-shards"))
	maps.Copy(r.pods, shards.pods)
	maps.Copy(r.configs, shards.configs)
	for name, pod := range r.pods {
		checks := evaluator.EvaluatePod(api.LevelVersion{Level: api.LevelRestricted, Version: api.LatestVersion()}, &pod.ObjectMeta, &pod.Spec)
		if verdict := policy.AggregateCheckResults(checks); !verdict.Allowed {
			t.Errorf("%s: %s", name, verdict.ForbiddenDetail())
		}
		c := pod.Spec.Containers[0]
		if c.Resources.Limits.Memory().IsZero() || c.Resources.Requests.Cpu().IsZero() {
			t.Errorf("%s sets no resources", name)
		}
		_, isStep := steps[name]
		if _, isJob := r.jobs[name]; !isJob && !isStep {
			// With its broker named wrongly, it stops once it has taken all its flags.
			args, environment := r.launch(name, "", map[string]string{"BROKERS": "kafka://", "CLIQUEFLOW_METRICS_ADDR": "127.0.0.1:0"})
			service := rig.Command(args...)
			service.Env = environment
			if fails(t, service, 64, "a topic's location is"); c.LivenessProbe == nil || c.ReadinessProbe == nil {
				t.Errorf("%s has no probes", name)
			}
		}
	}
}

func TestJobsFailAtOnceWhereARetryIsUseless(t *testing.T) {
	jobs := render(t, rig.Path("k8s/prepared")).steps
	for name, cron := range render(t, rig.Path("k8s")).jobs {
		jobs[name] = cron.JobTemplate.Spec
	}
	for name, job := range jobs {
		// An evicted pod may end with 137 too, so the order matters.
		want := []batch.PodFailurePolicyRule{{
			Action:          batch.PodFailurePolicyActionIgnore,
			OnPodConditions: []batch.PodFailurePolicyOnPodConditionsPattern{{Type: core.DisruptionTarget, Status: core.ConditionTrue}},
		}, {
			Action: batch.PodFailurePolicyActionFailJob,
			OnExitCodes: &batch.PodFailurePolicyOnExitCodesRequirement{
				ContainerName: &job.Template.Spec.Containers[0].Name,
				Operator:      batch.PodFailurePolicyOnExitCodesOpIn,
				Values:        []int32{64, 65, 128 + int32(syscall.SIGKILL)},
			},
		}}
		// A table may need more attempts under --time-limit than the backoff limit allows, so only the deadline bounds those.
		if job.Template.Spec.Containers[0].Args[0] == "run" {
			timeLimit := *want[1].OnExitCodes
			timeLimit.Values = []int32{75}
			want = slices.Insert(want, 1, batch.PodFailurePolicyRule{Action: batch.PodFailurePolicyActionIgnore, OnExitCodes: &timeLimit})
		}
		if job.ActiveDeadlineSeconds == nil {
			t.Errorf("%s may retry for ever", name)
		}
		if !reflect.DeepEqual(job.PodFailurePolicy.Rules, want) {
			t.Errorf("%s has the rules %v", name, job.PodFailurePolicy)
		}
		if job.Template.Spec.RestartPolicy != core.RestartPolicyNever {
			t.Errorf("%s restarts its containers, which a failure policy forbids", name)
		}
	}
}

func TestJobsEndInTime(t *testing.T) {
	const day = 24 * 60 * 60
	jobs := render(t, rig.Path("k8s")).jobs
	for name, cron := range jobs {
		job := cron.JobTemplate.Spec
		if job.ActiveDeadlineSeconds == nil || job.TTLSecondsAfterFinished == nil {
			t.Fatalf("%s lacks a deadline or a time to live", name)
		}
		if *job.TTLSecondsAfterFinished < day {
			t.Errorf("the logs of %s may be gone before anyone has read them", name)
		}
		if isSuspended := cron.Suspend != nil && *cron.Suspend; isSuspended == (name == nightlyJob) {
			t.Errorf("%s: suspended is %v, and only the nightly job starts by itself", name, isSuspended)
		}
	}
	nightly := jobs[nightlyJob]
	if nightly.ConcurrencyPolicy != batch.ForbidConcurrent || nightly.StartingDeadlineSeconds == nil {
		t.Fatal("the nightly job may overlap itself, or start at any time")
	}
	if *nightly.StartingDeadlineSeconds+*nightly.JobTemplate.Spec.ActiveDeadlineSeconds >= day {
		t.Error("one night's job can hold up the next")
	}
}

// overlayOfManual renders a block of YAML from the manual.
func overlayOfManual(t *testing.T, number int) rendering {
	page := rig.Must(os.ReadFile(rig.Path("docs/kubernetes.md")))
	overlay := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(page, -1)[number][1]
	root := t.TempDir()
	rig.Check(os.CopyFS(root+"/k8s", os.DirFS(rig.Path("k8s"))))
	rig.Check(os.Mkdir(root+"/overlay", 0o700))
	rig.Check(os.WriteFile(root+"/overlay/kustomization.yaml", overlay, 0o600))
	return render(t, root+"/overlay")
}

func TestEachRunHasJobsAndAGraphOfItsOwn(t *testing.T) {
	const prepare, shards, graph = "cliqueflow-prepare-2026-01-05", "cliqueflow-shards-2026-01-05", "s3://my-lake/cliques/graphs/2026-01-05"
	r := overlayOfManual(t, 1)
	if names := slices.Sorted(maps.Keys(r.steps)); !slices.Equal(names, []string{prepare, shards}) {
		t.Fatalf("the Jobs are %v", names)
	}
	written, _ := r.launch(prepare, "", nil)
	read, _ := r.launch(shards, "", nil)
	wait := time.Duration(*r.steps[prepare].ActiveDeadlineSeconds) * time.Second
	if !slices.Contains(written, "--output="+graph) || read[1] != graph || !slices.Contains(read, fmt.Sprintf("--wait=%vh", wait.Hours())) {
		t.Errorf("the steps run %q and %q", written, read)
	}
}

func TestTheOverlayOfTheManual(t *testing.T) {
	r := overlayOfManual(t, 0)
	if _, hasNightly := r.jobs[nightlyJob]; hasNightly {
		t.Error("the nightly job is still there")
	}
	if args, _ := r.launch(shardedJob, "", nil); !slices.Contains(args, "--output=s3://my-lake/cliques/sharded") {
		t.Errorf("the sharded job runs %q", args)
	}
}

// lake runs the pods of the jobs as processes, on folders of its own.
type lake struct {
	rendering
	t             *testing.T
	input, output string
}

func newLake(t *testing.T) lake {
	return lake{render(t, rig.Path("k8s")), t, t.TempDir(), t.TempDir()}
}

// addDay adds a day with one edge to the input.
func (l lake) addDay(day, edge string) {
	folder := l.input + "/day=" + day
	rig.Check(os.Mkdir(folder, 0o700))
	rig.Check(os.WriteFile(folder+"/edges.csv", []byte("src,dst\n"+edge+"\n"), 0o600))
}

// runPods runs the pods of a Job whose index is at least first.
func (l lake) runPods(name, uid string, first int32) {
	l.t.Helper()
	completions := cmp.Or(l.jobs[name].JobTemplate.Spec.Completions, new(int32(1)))
	for index := first; index < *completions; index++ {
		l.runPod(name, uid, index)
	}
}

func (l lake) runPod(name, uid string, index int32) {
	l.t.Helper()
	args, environment := l.launch(name, uid, map[string]string{"INPUT": l.input, "OUTPUT": l.output})
	pod := rig.Command(args...)
	pod.Env = environment
	if l.jobs[name].JobTemplate.Spec.CompletionMode != nil {
		pod.Env = append(pod.Env, fmt.Sprint("JOB_COMPLETION_INDEX=", index))
	}
	output(l.t, pod)
}

func (l lake) wantCliques(when, table string, want ...string) {
	l.t.Helper()
	rows := succeeds(l.t, "show", l.output+"/"+table, "--format", "jsonl")
	got := regexp.MustCompile(`\[.*\]`).FindAllString(string(rows), -1)
	slices.Sort(got)
	if !slices.Equal(got, want) {
		l.t.Errorf("%s, %s has %v, want %v", when, table, got, want)
	}
}

func TestAJobKeepsItsInputAndTheNextListsAnew(t *testing.T) {
	for name, table := range map[string]string{wholeJob: "whole", shardedJob: "sharded", nightlyJob: "daily"} {
		l := newLake(t)
		l.addDay("2026-01-05", "1,2")
		l.runPod(name, firstUID, 0)
		l.addDay("2026-01-06", "8,9")
		l.runPods(name, firstUID, 1)
		l.wantCliques("after the first Job", table, "[1,2]")
		l.runPod(name, firstUID, 0)
		l.wantCliques("after a doubled pod", table, "[1,2]")
		l.runPods(name, secondUID, 0)
		l.wantCliques("after the second Job", table, "[1,2]", "[8,9]")
	}
}

func TestAJobTakesOverFromOneThatFailed(t *testing.T) {
	l := newLake(t)
	l.addDay("2026-01-05", "1,2")
	l.runPod(shardedJob, firstUID, 0)
	l.addDay("2026-01-06", "8,9")
	l.runPods(shardedJob, secondUID, 0)
	l.wantCliques("after the second Job", "sharded", "[1,2]", "[8,9]")
}

func TestTheNightlyJobKeepsOtherDays(t *testing.T) {
	l := newLake(t)
	l.addDay("2026-01-05", "1,2")
	l.runPods(nightlyJob, firstUID, 0)
	rig.Check(os.RemoveAll(l.input + "/day=2026-01-05"))
	l.addDay("2026-01-06", "8,9")
	l.runPods(nightlyJob, secondUID, 0)
	l.wantCliques("after the second night", "daily", "[1,2]", "[8,9]")
}
