package dbfile

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"google.golang.org/protobuf/proto"
)

// etcd's buckets. Only the first two are required.
const (
	historyBucket = "key"
	metaBucket    = "meta"
	clusterBucket = "cluster"
	membersBucket = "members"
	alarmBucket   = "alarm"
	leaseBucket   = "lease"
	authBucket    = "auth"
	usersBucket   = "authUsers"
	rolesBucket   = "authRoles"
)

// readMeta fills in what the file says about itself and its cluster.
func (f *File) readMeta() error {
	for _, required := range []string{historyBucket, metaBucket} {
		if f.tx.Bucket([]byte(required)) == nil {
			return fmt.Errorf("a bolt database, but not etcd's: it has no bucket %q", required)
		}
	}
	f.Version = cmp.Or(string(f.lookUp(metaBucket, "storageVersion")), string(f.lookUp(clusterBucket, "clusterVersion")))
	var appliedErr, termErr error
	f.Applied, appliedErr = f.number(metaBucket, "consistent_index")
	f.Term, termErr = f.number(metaBucket, "term")
	return cmp.Or(appliedErr, termErr, f.readCompaction(), f.readMembers(), f.readAlarms())
}

// readCompaction counts a compaction from when it is scheduled, since etcd
// deletes in batches and records the finish only with the last of them.
func (f *File) readCompaction() error {
	for _, name := range []string{"scheduledCompactRev", "finishedCompactRev"} {
		stored := f.lookUp(metaBucket, name)
		if stored == nil {
			continue
		}
		at, valid := parsePosition(stored)
		if !valid {
			return fmt.Errorf("damaged: its %s is not a revision", name)
		}
		f.Compaction = max(f.Compaction, at.revision)
	}
	return nil
}

func (f *File) readMembers() error {
	f.Members = map[uint64]string{}
	return f.each(membersBucket, func(key, value []byte) bool {
		var member struct {
			Name string `json:"name"`
		}
		id, err := strconv.ParseUint(string(key), 16, 64)
		err = errors.Join(err, json.Unmarshal(value, &member))
		f.Members[id] = member.Name
		return err == nil
	})
}

// readAlarms decodes the bucket's keys: an alarm has no value.
func (f *File) readAlarms() error {
	err := f.each(alarmBucket, func(key, _ []byte) bool {
		var alarm pb.AlarmMember
		err := proto.Unmarshal(key, &alarm)
		f.Alarms = append(f.Alarms, fmt.Sprintf("%v on member %x", alarm.GetAlarm(), alarm.GetMemberID()))
		return err == nil
	})
	slices.Sort(f.Alarms)
	return err
}

// lookUp gives a value that still lies in the mapped file, or nil.
func (f *File) lookUp(bucket, key string) []byte {
	if b := f.tx.Bucket([]byte(bucket)); b != nil {
		return b.Get([]byte(key))
	}
	return nil
}

// number gives a stored counter, or 0 if there is none.
func (f *File) number(bucket, key string) (uint64, error) {
	switch stored := f.lookUp(bucket, key); len(stored) {
	case 0:
		return 0, nil
	case 8:
		return binary.BigEndian.Uint64(stored), nil
	default:
		return 0, fmt.Errorf("damaged: its %s is not a number", key)
	}
}

// each shows a bucket's records to decode, which says whether they are valid.
// The error quotes no value, since a user's holds a password hash.
func (f *File) each(bucket string, decode func(key, value []byte) (valid bool)) error {
	b := f.tx.Bucket([]byte(bucket))
	if b == nil {
		return nil
	}
	return b.ForEach(func(key, value []byte) error {
		if !decode(key, value) {
			return fmt.Errorf("damaged: the record %.40q in the bucket %q cannot be decoded", key, bucket)
		}
		return nil
	})
}
