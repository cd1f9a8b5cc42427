//go:build etcd || bench

package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
)

// etcdServer finds Debian's server, or one that make builds.
func etcdServer(t testing.TB, name string) string {
	path, err := exec.LookPath(map[string]string{"debian": "etcd", "3.5": os.Getenv("ETCD_35"), "current": os.Getenv("ETCD_CURRENT")}[name])
	if err != nil {
		t.Fatalf("the %s etcd is missing: install the package etcd-server, and run this through make", name)
	}
	return path
}

type etcdMember struct {
	*process
	name, dir, peerURL, clientURL string
	// peerListenURL is set if the peer URL is a relay's.
	peerListenURL string
	client        *clientv3.Client
}

// etcdCluster is real servers on loopback.
type etcdCluster struct {
	testing.TB
	server  string
	flags   []string
	tls     *tls.Config
	members []*etcdMember
}

func startEtcd(t testing.TB, server string, size int, secure *tls.Config, flags ...string) *etcdCluster {
	c := &etcdCluster{TB: t, server: etcdServer(t, server), flags: flags, tls: secure}
	for range size {
		c.add()
	}
	for _, member := range c.members {
		c.launch(member, "new")
	}
	for _, member := range c.members {
		c.await(member)
	}
	return c
}

func (c *etcdCluster) add() *etcdMember {
	m := &etcdMember{process: newProcess(c), name: fmt.Sprint("m", len(c.members)), dir: filepath.Join(c.TempDir(), "data"), peerURL: "http://" + freeAddress()}
	if m.clientURL = "http://" + freeAddress(); c.tls != nil {
		m.clientURL = strings.Replace(m.clientURL, "http", "https", 1)
	}
	var err error
	m.client, err = clientv3.New(clientv3.Config{Endpoints: []string{m.clientURL}, TLS: c.tls, Logger: zap.NewNop()})
	check(c, err)
	c.Cleanup(func() { _ = m.client.Close() })
	c.members = append(c.members, m)
	return m
}

func (c *etcdCluster) launch(m *etcdMember, state string) {
	var initial []string
	for _, member := range c.members {
		initial = append(initial, member.name+"="+member.peerURL)
	}
	m.arguments = slices.Concat([]string{
		c.server, "--name", m.name, "--data-dir", m.dir, "--listen-client-urls", m.clientURL, "--advertise-client-urls", m.clientURL,
		"--listen-peer-urls", cmp.Or(m.peerListenURL, m.peerURL), "--initial-advertise-peer-urls", m.peerURL, "--initial-cluster", strings.Join(initial, ","),
		"--initial-cluster-state", state, "--logger", "zap", "--log-level", "error",
	}, c.flags)
	m.launch()
}

// retry repeats a request until it succeeds, as it must in a cluster that is electing a leader.
func (c *etcdCluster) retry(what string, request func(context.Context) error) {
	c.Helper()
	var err error
	defer func() {
		if err != nil {
			c.Log("the last error was:", err)
		}
	}()
	eventually(c, what, func() bool {
		ctx, cancel := context.WithTimeout(c.Context(), 10*time.Second)
		defer cancel()
		err = request(ctx)
		return err == nil
	})
}

// await returns the member's revision once it is up to date.
func (c *etcdCluster) await(m *etcdMember) (revision int64) {
	c.Helper()
	c.retry(m.name+" to serve", func(ctx context.Context) error {
		m.client.ActiveConnection().ResetConnectBackoff()
		answer, err := m.client.Get(ctx, "any")
		if err == nil {
			revision = answer.Header.Revision
		}
		return err
	})
	return revision
}

func (c *etcdCluster) restart(m *etcdMember, signal syscall.Signal, meanwhile func()) {
	m.end(signal)
	meanwhile()
	c.launch(m, "existing")
	c.await(m)
}

func (m *etcdMember) database() string { return filepath.Join(m.dir, "member/snap/db") }

// damage changes some stored bytes in place, which a running member sees too. Pages that bbolt has freed may hold copies.
func (c *etcdCluster) damage(m *etcdMember, from, to string) {
	c.Helper()
	var data []byte
	eventually(c, "the value to be stored", func() bool {
		data, _ = os.ReadFile(m.database())
		return bytes.Contains(data, []byte(from))
	})
	file, err := os.OpenFile(m.database(), os.O_WRONLY, 0)
	check(c, err)
	for at := bytes.Index(data, []byte(from)); at >= 0; at = bytes.Index(data, []byte(from)) {
		copy(data[at:], to)
		_, err = file.WriteAt([]byte(to), int64(at))
		check(c, err)
	}
	check(c, file.Close())
}

// peakMemory is the most that a running process has held, in megabytes.
func (p *process) peakMemory() float64 { return p.memory("VmHWM") }

func (p *process) memory(field string) (megabytes float64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.running.Process.Pid))
	check(p.t, err)
	if _, line, found := strings.Cut(string(status), field+":"); found {
		_, err = fmt.Sscan(line, &megabytes)
		check(p.t, err)
	}
	return megabytes * 1024 / 1e6
}

func (c *etcdCluster) put(key, value string) int64 {
	c.Helper()
	answer, err := c.members[0].client.Put(c.Context(), key, value)
	check(c, err)
	return answer.Header.Revision
}

// fill writes keys of 256 bytes, so many to a revision.
func (c *etcdCluster) fill(keys, together int) {
	const writers = 50
	var writing sync.WaitGroup
	for writer := range writers {
		writing.Go(func() {
			for first := writer * together; first < keys; first += writers * together {
				var puts []clientv3.Op
				for key := first; key < first+together; key++ {
					puts = append(puts, clientv3.OpPut(fmt.Sprintf("key/%07d", key), fmt.Sprintf("%256d", key)))
				}
				if _, err := c.members[0].client.Txn(c.Context()).Then(puts...).Commit(); err != nil {
					c.Error(err)
					return
				}
			}
		})
	}
	writing.Wait()
}

func (c *etcdCluster) endpoints() string {
	var urls []string
	for _, member := range c.members {
		urls = append(urls, member.clientURL)
	}
	return strings.Join(urls, ",")
}

func (c *etcdCluster) startSidecars(flags ...string) []*sidecarProcess {
	return c.startSidecarsFor(c.members, flags...)
}

// startSidecarsFor names them a, b, c and so on.
func (c *etcdCluster) startSidecarsFor(members []*etcdMember, flags ...string) []*sidecarProcess {
	cars := newSidecars(c, "a b c d"[:2*len(members)-1], append(flags, "--insecure")...)
	for i, car := range cars {
		car.arguments = append(car.arguments, "--etcd", members[i].clientURL)
		car.start()
	}
	return cars
}

const password = "pass:word"

// enableAuthentication adds users, each of whom may read the keys with one prefix.
func (c *etcdCluster) enableAuthentication(prefixes map[string]string) {
	admin, ctx := c.members[0].client, c.Context()
	for user, prefix := range prefixes {
		_, added := admin.UserAdd(ctx, user, password)
		_, made := admin.RoleAdd(ctx, user)
		_, granted := admin.UserGrantRole(ctx, user, user)
		_, allowed := admin.RoleGrantPermission(ctx, user, max(prefix, "\x00"), clientv3.GetPrefixRangeEnd(prefix), clientv3.PermissionType(clientv3.PermRead))
		for _, err := range []error{added, made, granted, allowed} {
			check(c, err)
		}
	}
	_, err := admin.AuthEnable(ctx)
	check(c, err)
}
