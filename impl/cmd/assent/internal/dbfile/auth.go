package dbfile

import (
	"bytes"
	"cmp"
	"slices"

	"go.etcd.io/etcd/api/v3/authpb"
	"google.golang.org/protobuf/proto"
)

// Auth gives the users with their sorted roles, the roles with their permissions
// in stored order, and the auth revision, which is 0 if none is stored. All are
// those of the head. It never gives a password hash.
func (f *File) Auth() (users map[string][]string, roles map[string][]*authpb.Permission, revision uint64, err error) {
	users, roles = map[string][]string{}, map[string][]*authpb.Permission{}
	addUser := func(name, stored []byte) bool {
		var user authpb.User
		err := proto.Unmarshal(stored, &user)
		users[string(name)] = slices.Sorted(slices.Values(user.GetRoles()))
		return err == nil && bytes.Equal(user.GetName(), name)
	}
	addRole := func(name, stored []byte) bool {
		var role authpb.Role
		err := proto.Unmarshal(stored, &role)
		roles[string(name)] = role.GetKeyPermission()
		return err == nil && bytes.Equal(role.GetName(), name)
	}
	err = f.read(func() error {
		revision, err = f.number(authBucket, "authRevision")
		return cmp.Or(err, f.each(usersBucket, addUser), f.each(rolesBucket, addRole))
	})
	if err != nil {
		return nil, nil, 0, err
	}
	return users, roles, revision, nil
}
