package etcdwatch

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	pb "go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/assent-go/assent/impl/internal/watch"
)

// login keeps one connection's token fresh. That is not left to clientv3, since each login
// costs etcd a password hash. clientv3 logs in for every watch. It also sends the expired
// token with the next login, which etcd 3.4 refuses, and then tries again without a pause.
type login struct {
	user, password string
	token          atomic.Pointer[string]
	// renewing lets requests that are refused together share one login.
	renewing sync.Mutex
}

const loginMethod = "/etcdserverpb.Auth/Authenticate"

// staleToken is the errors that a new login may cure.
var staleToken = []error{rpctypes.ErrInvalidAuthToken, rpctypes.ErrAuthOldRevision, rpctypes.ErrUserEmpty}

// takeLogin takes the user and password out of a client's settings. It gives nil if there are none.
func takeLogin(config *clientv3.Config) *login {
	if config.Username == "" || config.Password == "" || hasToken(config) {
		return nil
	}
	l := &login{user: config.Username, password: config.Password}
	config.Username, config.Password = "", ""
	config.DialOptions = append(slices.Clip(config.DialOptions), grpc.WithPerRPCCredentials(l), grpc.WithChainUnaryInterceptor(l.intercept))
	return l
}

// hasToken looks the field up by its name, since etcd's client has it only from 3.7 on.
func hasToken(config *clientv3.Config) bool {
	token := reflect.ValueOf(config).Elem().FieldByName("Token")
	return token.IsValid() && !token.IsZero()
}

// GetRequestMetadata adds the token to every request but a login.
func (l *login) GetRequestMetadata(ctx context.Context, _ ...string) (map[string]string, error) {
	metadata := map[string]string{}
	request, _ := credentials.RequestInfoFromContext(ctx)
	if token := l.token.Load(); token != nil && *token != "" && request.Method != loginMethod {
		metadata[rpctypes.TokenFieldNameGRPC] = *token
	}
	return metadata, nil
}

// RequireTransportSecurity is false, as for etcdctl.
func (*login) RequireTransportSecurity() bool { return false }

// renew logs in, unless another request has replaced the old token meanwhile.
func (l *login) renew(ctx context.Context, conn *grpc.ClientConn, old *string) error {
	l.renewing.Lock()
	defer l.renewing.Unlock()
	if l.token.Load() != old {
		return nil
	}
	answer, err := pb.NewAuthClient(conn).Authenticate(ctx, &pb.AuthenticateRequest{Name: l.user, Password: l.password})
	if err != nil && !errors.Is(rpctypes.Error(err), rpctypes.ErrAuthNotEnabled) {
		return err
	}
	l.token.Store(new(answer.GetToken()))
	return nil
}

// intercept repeats a request after a new login, but only a few times.
func (l *login) intercept(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	// A change to the users or roles can outdate a token at once.
	const mostLogins = 3
	for logins := 0; ; logins++ {
		used := l.token.Load()
		err := invoke(ctx, method, request, reply, conn, options...)
		if !slices.ContainsFunc(staleToken, func(stale error) bool { return errors.Is(rpctypes.Error(err), stale) }) {
			return err
		}
		if logins == mostLogins || method == loginMethod {
			// The cause is not wrapped, or clientv3 would see it, and repeat all this.
			return watch.Lasting{Cause: fmt.Errorf("a new login does not help: %s", rpctypes.ErrorDesc(err))}
		}
		if err := l.renew(ctx, conn, used); err != nil {
			return err
		}
	}
}
