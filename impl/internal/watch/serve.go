package watch

import (
	"context"
	"log/slog"
	"net/http"

	"golang.org/x/sync/errgroup"

	"github.com/assent-go/assent/impl/internal/present/httpapi"
	"github.com/assent-go/assent/spec"
)

// Service tells the world of a verdict: those who ask, and a webhook.
type Service struct {
	// Server, if there is one, answers with the Routes.
	Server *httpapi.Server
	Routes http.Handler
	// Webhook, if there is one, hears when the verdict in Status changes.
	Webhook *Webhook
	Status  func() spec.Status
	Logger  *slog.Logger
}

// Run goes on until ctx ends, or the server fails. The webhook then gets a few
// seconds more for what it has not been told.
func (s Service) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	routes := s.Routes
	if s.Webhook != nil {
		news := newFeed(s.Webhook, s.Status, s.Logger)
		routes = lookingFirst(news, routes)
		group.Go(func() error { news.run(ctx); return nil })
	}
	if s.Server != nil {
		group.Go(func() error { return s.Server.Serve(ctx, routes, s.Logger) })
	}
	<-ctx.Done()
	return group.Wait()
}

// lookingFirst shows the feed a violation that would otherwise come and go between two of its looks.
func lookingFirst(news *feed, routes http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if httpapi.Acknowledges(request) {
			news.look()
		}
		routes.ServeHTTP(w, request)
	})
}
