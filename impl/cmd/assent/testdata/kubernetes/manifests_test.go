// Package kubernetes decodes the manifests in docs/deploy with Kubernetes' own types.
// It is a module of its own, so that Assent does not depend on them. "make dist-test" runs it.
package kubernetes

import (
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	"sigs.k8s.io/json"
	"sigs.k8s.io/yaml"
)

func read(t *testing.T, name string) string {
	text, err := os.ReadFile("../../../../../docs/deploy/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// decode is as strict as the API server can be: a field that is unknown, repeated or in the wrong case is an error.
func decode[Object core.Pod | batch.CronJob](text string) (object Object, _ error) {
	converted, err := yaml.YAMLToJSONStrict([]byte(text))
	if err != nil {
		return object, err
	}
	faults, err := json.UnmarshalStrict(converted, &object)
	if len(faults) > 0 {
		err = faults[0]
	}
	return object, err
}

func TestStaticPod(t *testing.T) {
	pod, err := decode[core.Pod](read(t, "static-pod.yaml"))
	if err != nil || pod.APIVersion != core.SchemeGroupVersion.String() || pod.Kind != "Pod" {
		t.Fatal(pod.TypeMeta, err)
	}
	checkPod(t, pod.Spec)
	if container := pod.Spec.Containers[0]; container.LivenessProbe == nil || container.ReadinessProbe == nil {
		t.Error("a probe is missing")
	}
}

func TestCronJob(t *testing.T) {
	job, err := decode[batch.CronJob](read(t, "cronjob.yaml"))
	if err != nil || job.APIVersion != batch.SchemeGroupVersion.String() || job.Kind != "CronJob" {
		t.Fatal(job.TypeMeta, err)
	}
	pod := job.Spec.JobTemplate.Spec.Template.Spec
	checkPod(t, pod)
	const role = "node-role.kubernetes.io/control-plane"
	if _, selected := pod.NodeSelector[role]; !selected || !slices.ContainsFunc(pod.Tolerations, func(t core.Toleration) bool { return t.Key == role }) {
		t.Error("it would not run on a control-plane node")
	}
	if job.Spec.ConcurrencyPolicy != batch.ForbidConcurrent || pod.RestartPolicy != core.RestartPolicyNever {
		t.Error("audits could pile up")
	}
}

func TestMistakesAreNoticed(t *testing.T) {
	for _, mistake := range []string{"hostnetwork: true", "hostNetwork: maybe", "hostNetwork: true\n  hostNetwork: true"} {
		if _, err := decode[core.Pod](strings.Replace(read(t, "static-pod.yaml"), "hostNetwork: true", mistake, 1)); err == nil {
			t.Errorf("%q passed", mistake)
		}
	}
}

func is(setting *bool, want bool) bool { return setting != nil && *setting == want }

func checkPod(t *testing.T, pod core.PodSpec) {
	container := pod.Containers[0]
	security, limits := container.SecurityContext, container.Resources.Limits
	for claim, holds := range map[string]bool{
		"reaches etcd on the node's loopback": pod.HostNetwork,
		"has no service account's token":      is(pod.AutomountServiceAccountToken, false),
		"never pulls its image":               container.ImagePullPolicy == core.PullNever && container.Image == "localhost/assent:VERSION",
		"has limits":                          !limits.Cpu().IsZero() && !limits.Memory().IsZero(),
		"cannot write or gain privileges":     is(security.ReadOnlyRootFilesystem, true) && is(security.AllowPrivilegeEscalation, false),
		"has no capability":                   slices.Equal(security.Capabilities.Drop, []core.Capability{"ALL"}) && len(security.Capabilities.Add) == 0,
		"has a seccomp profile":               security.SeccompProfile.Type == core.SeccompProfileTypeRuntimeDefault,
		"mounts each volume":                  len(container.VolumeMounts) == len(pod.Volumes),
	} {
		if !holds {
			t.Errorf("it is not true that the pod %s", claim)
		}
	}
	for i, volume := range pod.Volumes {
		host, mount := volume.HostPath, container.VolumeMounts[i]
		used := slices.ContainsFunc(container.Args, func(argument string) bool { return strings.HasSuffix(argument, "="+mount.MountPath) })
		if *host.Type != core.HostPathFile || path.Base(host.Path) == "ca.key" || mount.Name != volume.Name || !mount.ReadOnly || !used {
			t.Errorf("%s must be one file that the command reads, mounted read-only, and not the authority's key", volume.Name)
		}
	}
}
