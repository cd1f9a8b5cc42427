//go:build etcd

package main

import (
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/assent-go/assent/impl/internal/host/certs"
	"github.com/assent-go/assent/impl/internal/host/certs/testcert"
	"github.com/assent-go/assent/spec"
)

const kubeadmPKI = "/etc/kubernetes/pki/etcd/"

// controlPlane is three members with certificates like kubeadm's, and the files of the first one's node.
type controlPlane struct {
	*testing.T
	etcd *etcdCluster
	// files gives, for a path on the node, the temporary file that stands for it.
	files map[string]string
	// api is the loopback address that stands for the pod's port.
	api string
}

func startControlPlane(t *testing.T) *controlPlane {
	authority := testcert.New(t)
	files := map[string]string{
		kubeadmPKI + "ca.crt": authority.File, "/etc/assent/api-token": writeToken(t, "operator"), "/etc/assent/scrape-token": writeToken(t, "scraper"),
	}
	node := x509.Certificate{
		Subject: pkix.Name{CommonName: "cp-1"}, DNSNames: []string{"cp-1", "localhost"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	for name, template := range map[string]x509.Certificate{"server": node, "peer": node, "healthcheck-client": clientOnly("kube-etcd-healthcheck-client")} {
		files[kubeadmPKI+name+".crt"], files[kubeadmPKI+name+".key"] = authority.Issue(template)
	}
	etcd := startEtcd(t, "current", 3, certs.ForAPI(authority.Config("kube-apiserver-etcd-client"), ""),
		"--cert-file", files[kubeadmPKI+"server.crt"], "--key-file", files[kubeadmPKI+"server.key"], "--trusted-ca-file", authority.File, "--client-cert-auth")
	return &controlPlane{T: t, etcd: etcd, files: files, api: freeAddress()}
}

// container gives a pod's arguments, and sets its variables. A path stands only for what the pod mounts there.
func (c *controlPlane) container(pod podManifest) (arguments []string) {
	container, mounted := pod.Spec.Containers[0], map[string]string{}
	for _, mount := range container.Mounts {
		for _, volume := range pod.Spec.Volumes {
			if volume.Name == mount.Name {
				mounted[mount.Path] = c.files[volume.Host.Path]
			}
		}
	}
	for _, variable := range container.Env {
		c.Setenv(variable.Name, c.local(variable.Value, mounted))
	}
	for _, argument := range container.Args {
		if flag, value, found := strings.Cut(argument, "="); found {
			argument = flag + "=" + c.local(value, mounted)
		} else {
			argument = c.local(argument, mounted)
		}
		arguments = append(arguments, argument)
	}
	return arguments
}

// local maps a path to a temporary file, and an address to loopback. Any that it does not know ends the test.
func (c *controlPlane) local(value string, mounted map[string]string) string {
	switch {
	case value == "https://127.0.0.1:2379":
		return c.etcd.members[0].clientURL
	case value == ":7071", value == "https://127.0.0.1:7071":
		// On loopback, TLS has to be asked for.
		return "https://" + c.api
	case mounted[value] != "":
		return mounted[value]
	case strings.ContainsAny(value, "/:"):
		c.Fatalf("%s is neither a mounted file nor a known address", value)
	}
	return value
}

// get asks as the kubelet or Prometheus does, with no certificate. The code is 0 if there was no answer.
func (c *controlPlane) get(url, tokenFile string) (code int, body string) {
	roots, err := certs.LoadAuthority(c.files[kubeadmPKI+"ca.crt"])
	check(c, err)
	request, err := http.NewRequestWithContext(c.Context(), http.MethodGet, url, http.NoBody)
	check(c, err)
	if tokenFile != "" {
		token, err := os.ReadFile(tokenFile)
		check(c, err)
		request.Header.Set("Authorization", "Bearer "+strings.TrimSpace(string(token)))
	}
	response, err := (&http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

func TestEtcdDeployStaticPod(t *testing.T) {
	c := startControlPlane(t)
	pod, scraper := readDeployed[podManifest](t, "static-pod.yaml"), c.files["/etc/assent/scrape-token"]
	var metrics string
	untilScraped := func(samples ...string) {
		t.Helper()
		for _, sample := range samples {
			eventually(t, sample, func() bool {
				_, metrics = c.get("https://"+c.api+"/metrics", scraper)
				return strings.Contains(metrics, sample+"\n")
			})
		}
	}
	probe := func() {
		for _, probe := range []podProbe{pod.Spec.Containers[0].Liveness, pod.Spec.Containers[0].Readiness} {
			origin := c.local(strings.ToLower(probe.Get.Scheme)+"://"+net.JoinHostPort(probe.Get.Host, probe.Get.Port), nil)
			if code, body := c.get(origin+probe.Get.Path, ""); code != http.StatusOK {
				t.Errorf("a probe got %d: %s", code, body)
			}
		}
	}

	assent := newProcess(t, append([]string{"assent"}, c.container(pod)...)...)
	assent.launch()
	untilScraped(`assent_verdict{verdict="certified"} 1`)
	revision := c.etcd.put("/registry/pods/default/web-0", "running")
	untilScraped(fmt.Sprint("assent_certified_slot ", revision), `assent_verdict{verdict="certified"} 1`)
	if read := regexp.MustCompile(`(?m)^assent_server_read.* 1$`).FindAllString(metrics, -1); len(read) != 3 {
		t.Errorf("the members being read are %v", read)
	}
	healthy := metrics
	probe()
	if code, _ := c.get("https://"+c.api+"/metrics", ""); code != http.StatusUnauthorized {
		t.Errorf("a stranger got %d", code)
	}
	// These run in the container, with its variables.
	mustHold(t, command(t, exitCertified, "status"), "CERTIFIED through revision")
	mustHold(t, command(t, exitError, "acknowledge", "--through", "all"), "nothing to acknowledge")
	mustHold(t, command(t, exitError, "acknowledge", "--through", "all", "--api-token-file", scraper), "may only read")

	c.etcd.members[2].end(syscall.SIGKILL)
	untilScraped(fmt.Sprintf("assent_server_read{member=%q} 0", c.etcd.members[2].clientURL), `assent_verdict{verdict="inconclusive"} 1`)
	probe()

	// The container's variables must not reach the agent that the next check starts.
	for _, variable := range pod.Spec.Containers[0].Env {
		t.Setenv(variable.Name, "")
	}
	mustFeedTheDashboardAndAlerts(t, healthy)
}

func TestEtcdDeployCronJob(t *testing.T) {
	c := startControlPlane(t)
	c.etcd.put("/registry/pods/default/web-0", "running")
	for _, member := range c.etcd.members {
		c.etcd.await(member)
	}
	arguments := c.container(*readDeployed[podManifest](t, "cronjob.yaml").Spec.JobTemplate.Spec.Template)
	var result spec.Result
	check(t, json.Unmarshal([]byte(command(t, exitCertified, arguments...)), &result))
	if result.Evidence == nil || len(result.Evidence.Servers) != 3 {
		t.Errorf("the audit did not find three members: %+v", result.Evidence)
	}
	c.etcd.members[2].end(syscall.SIGKILL)
	mustHold(t, command(t, exitInconclusive, arguments...), c.etcd.members[2].clientURL)
}
