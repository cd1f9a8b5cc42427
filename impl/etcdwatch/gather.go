package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/assent-go/assent/impl/internal/watch"
	"github.com/assent-go/assent/spec"
)

// gather connects, and makes sure that the endpoints are different members of one
// cluster, and that no voter is left out. Call close afterwards, whatever it returns.
func (a *audit) gather(ctx context.Context) (err error) {
	a.config.Progress("connecting")
	endpoints := a.config.Client.Endpoints
	if a.config.Cluster {
		if a.cluster, err = discover(ctx, a.config); err != nil {
			a.causes = err
			a.reason("the members cannot be listed: %v", err)
		}
		endpoints = a.cluster.endpoints()
	}
	for _, endpoint := range endpoints {
		a.all = append(a.all, &audited{Server: spec.Server{Source: endpoint}})
	}
	errs := watch.InParallel(a.all, func(member *audited) (err error) {
		if member.live, err = connect(ctx, a.config, member.Source); err == nil {
			member.store, member.Server = watcher{member.live, &member.faults}, member.live.greeting
		}
		member.Learner = member.Learner || errors.Is(err, errLearner)
		return err
	})
	if err := a.checkDistinct(); err != nil {
		return err
	}
	a.listMembers(ctx)
	for i, member := range a.all {
		if a.cluster.complete(&member.Server); member.Learner {
			member.Trouble = errLearner.Error()
			a.note("%v", notCovered(member.Source, errLearner))
		} else if a.members = append(a.members, member); errs[i] != nil {
			a.drop(member, errs[i])
		}
	}
	a.noteUnlisted()
	return a.openFiles(ctx)
}

func (a *audit) close() {
	for _, member := range a.all {
		if member.store != nil {
			member.close()
		}
	}
}

func (a *audit) checkDistinct() error {
	for i, member := range a.all {
		for _, other := range a.all[:i] {
			switch {
			case member.ClusterID == "" || other.ClusterID == "":
			case member.ClusterID != other.ClusterID:
				return fmt.Errorf("%s and %s are in different clusters, %s and %s", other.Source, member.Source, other.ClusterID, member.ClusterID)
			case member.live != nil && member.MemberID == other.MemberID:
				return fmt.Errorf("%s and %s are the same member, %s: give each member's own endpoint", other.Source, member.Source, member.MemberID)
			}
		}
	}
	return nil
}

// listMembers asks the member that has applied the most, since one that is cut off has an old list.
func (a *audit) listMembers(ctx context.Context) {
	var best *audited
	for _, member := range a.all {
		if member.live != nil && !member.Learner && (best == nil || member.RaftApplied > best.RaftApplied) {
			best = member
		}
	}
	if best == nil || a.cluster.id != "" {
		return
	}
	var err error
	if a.cluster, err = best.live.membership(ctx); err != nil {
		a.reason("the members cannot be listed, so some may be left out: %v", err)
	}
}

// noteUnlisted keeps a part of the cluster from being passed off as the whole. An
// endpoint that has not answered may be any one member's, and is a reason already.
func (a *audit) noteUnlisted() {
	var unlisted []string
	for _, voter := range a.cluster.voters() {
		if id := hexID(voter.GetID()); !slices.ContainsFunc(a.all, func(member *audited) bool { return member.MemberID == id }) {
			unlisted = append(unlisted, fmt.Sprintf("member %s (%q)", id, voter.GetName()))
		}
	}
	if slices.ContainsFunc(a.all, func(member *audited) bool { return member.MemberID == "" && !member.Learner }) {
		return
	}
	if len(unlisted) > 0 && len(a.all) == 1 && len(a.config.files().Paths) == 0 {
		a.reason("one member has been compared with nobody: the cluster has %d, and each needs its endpoint", len(unlisted)+1)
	}
	for _, member := range unlisted {
		if a.config.Cluster {
			a.reason("%s advertises no client URL that can be used: has it started?", member)
		} else {
			a.reason("%s has no endpoint here, and is not read: list it, or use --cluster", member)
		}
	}
}

func (a *audit) openFiles(ctx context.Context) error {
	var opened []os.FileInfo
	var files []file
	for _, path := range a.config.files().Paths {
		a.config.Progress("opening " + path)
		source, err := a.config.files().Open(ctx, path)
		if err != nil {
			return err
		}
		database := file{source, source.About()}
		member := &audited{store: database, Server: database.describe(path), at: database.Revision}
		a.all, a.members = append(a.all, member), append(a.members, member)
		info, err := os.Stat(database.Path)
		if err != nil {
			return err
		}
		if twin := slices.IndexFunc(opened, func(other os.FileInfo) bool { return os.SameFile(info, other) }); twin >= 0 {
			return fmt.Errorf("%s and %s are the same file", a.config.files().Paths[twin], path)
		}
		opened, files = append(opened, info), append(files, database)
	}
	if len(a.all) == 1 && len(files) == 1 {
		return errors.New("one file cannot be compared: give another, or the cluster's endpoints")
	}
	if err := a.checkDistinct(); err != nil {
		return err
	}
	return a.checkKin(files)
}

// checkKin tells a snapshot of another cluster, which has no cluster ID, by its members' IDs.
func (a *audit) checkKin(files []file) error {
	lists, names := [][]uint64{nil}, []string{"the running cluster"}
	for _, member := range a.cluster.members {
		lists[0] = append(lists[0], member.GetID())
	}
	for i, f := range files {
		ids := slices.Collect(maps.Keys(f.Members))
		for j, other := range lists {
			if len(ids) > 0 && len(other) > 0 && !slices.ContainsFunc(ids, func(id uint64) bool { return slices.Contains(other, id) }) {
				return fmt.Errorf("%s and %s have no member in common: they are from different clusters, or from before and after a restore", names[j], a.config.files().Paths[i])
			}
		}
		lists, names = append(lists, ids), append(names, a.config.files().Paths[i])
	}
	return nil
}
