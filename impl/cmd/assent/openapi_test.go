package main

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io"
	"maps"
	"net/http"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/google/go-cmp/cmp"

	"github.com/assent-go/assent/spec"
)

func loadOpenAPI(t *testing.T) *openapi3.T {
	document, err := openapi3.NewLoader().LoadFromFile("../../../docs/openapi.yaml")
	check(t, err)
	check(t, document.Validate(t.Context()))
	return document
}

// describedRoutes gives patterns such as "GET /v1/status", in order.
func describedRoutes(document *openapi3.T) (patterns []string) {
	for path, item := range document.Paths.Map() {
		for method := range item.Operations() {
			patterns = append(patterns, method+" "+path)
		}
	}
	slices.Sort(patterns)
	return patterns
}

// servedRoutes reads the calls of Handle in the source, since a ServeMux cannot list its patterns.
func servedRoutes(t *testing.T) (patterns []string) {
	names, err := filepath.Glob("../../internal/present/httpapi/*.go")
	check(t, err)
	var arguments []ast.Expr
	constants := map[string]ast.Expr{}
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return strings.HasSuffix(name, "_test.go") }) {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		check(t, err)
		for node := range ast.Preorder(file) {
			switch node := node.(type) {
			case *ast.ValueSpec:
				for i, value := range node.Values {
					constants[node.Names[i].Name] = value
				}
			case *ast.CallExpr:
				if method, is := node.Fun.(*ast.SelectorExpr); is && slices.Contains([]string{"Handle", "HandleFunc"}, method.Sel.Name) {
					arguments = append(arguments, node.Args[0])
				}
			}
		}
	}
	for _, argument := range arguments {
		patterns = append(patterns, strings.TrimSuffix(constantText(t, argument, constants), "{$}"))
	}
	slices.Sort(patterns)
	return patterns
}

func constantText(t *testing.T, expression ast.Expr, constants map[string]ast.Expr) string {
	switch e := expression.(type) {
	case *ast.BasicLit:
		text, err := strconv.Unquote(e.Value)
		check(t, err)
		return text
	case *ast.BinaryExpr:
		return constantText(t, e.X, constants) + constantText(t, e.Y, constants)
	case *ast.Ident:
		if value, found := constants[e.Name]; found {
			return constantText(t, value, constants)
		}
	}
	t.Fatalf("the pattern of a route must be a constant, and %v is not", expression)
	return ""
}

func TestOpenAPIHasExactlyTheRoutesThatAreServed(t *testing.T) {
	if difference := cmp.Diff(servedRoutes(t), describedRoutes(loadOpenAPI(t))); difference != "" {
		t.Errorf("- is only served, and + is only in docs/openapi.yaml:\n%s", difference)
	}
}

func TestOpenAPIHasExactlyTheFieldsOfAStatus(t *testing.T) {
	compareFields(t, "status", reflect.TypeFor[spec.Status](), loadOpenAPI(t).Components.Schemas["Status"].Value)
}

// compareFields goes down as far as the schema names properties.
func compareFields(t *testing.T, place string, of reflect.Type, schema *openapi3.Schema) {
	switch {
	case of.Kind() == reflect.Pointer:
		compareFields(t, place, of.Elem(), schema)
	case schema.Items != nil:
		compareFields(t, place, of.Elem(), schema.Items.Value)
	case schema.AdditionalProperties.Schema != nil && of.Kind() == reflect.Map:
		compareFields(t, place, of.Elem(), schema.AdditionalProperties.Schema.Value)
	case len(schema.Properties) > 0:
		unmet := maps.Clone(schema.Properties)
		for _, field := range reflect.VisibleFields(of) {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if property := unmet[name]; property != nil {
				compareFields(t, place+"."+name, field.Type, property.Value)
				delete(unmet, name)
			} else if name != "" && name != "-" {
				t.Errorf("docs/openapi.yaml lacks %s.%s", place, name)
			}
		}
		for name := range unmet {
			t.Errorf("%s.%s is only in docs/openapi.yaml", place, name)
		}
	}
}

// describedSidecar is a real one, whose requests and answers must fit the document.
type describedSidecar struct {
	*sidecarProcess
	t        *testing.T
	document *openapi3.T
	// succeeded has the patterns of the routes that have.
	succeeded map[string]bool
}

// expect makes a request, with "x" for the name of a log. The code must be one that the document names for the route.
func (s describedSidecar) expect(code int, method, target, body string) {
	s.t.Helper()
	path, _, _ := strings.Cut(target, "?")
	item := s.document.Paths.Value(path)
	if item == nil || item.GetOperation(method) == nil || item.GetOperation(method).Responses.Status(code) == nil {
		s.t.Fatalf("docs/openapi.yaml has no %d for %s %s", code, method, path)
	}
	request, err := http.NewRequestWithContext(s.t.Context(), method, "http://"+s.api+strings.Replace(target, "{name}", "x", 1), strings.NewReader(body))
	check(s.t, err)
	request.Header.Set("Content-Type", "application/json")
	asked := &openapi3filter.RequestValidationInput{
		Request: request, PathParams: map[string]string{"name": "x"},
		Route:   &routers.Route{Spec: s.document, Path: path, PathItem: item, Method: method, Operation: item.GetOperation(method)},
		Options: &openapi3filter.Options{SkipSettingDefaults: true, AuthenticationFunc: openapi3filter.NoopAuthenticationFunc},
	}
	if err := openapi3filter.ValidateRequest(s.t.Context(), asked); (err != nil) != (code == http.StatusBadRequest) {
		s.t.Errorf("%s %s should get %d, and the document says: %v", method, target, code, err)
	}
	response, err := http.DefaultClient.Do(request)
	check(s.t, err)
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != code {
		answer, _ := io.ReadAll(response.Body)
		s.t.Fatalf("%s %s: got %d (%s), want %d", method, target, response.StatusCode, answer, code)
	}
	check(s.t, openapi3filter.ValidateResponse(s.t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: asked, Status: code, Header: response.Header, Body: response.Body,
	}))
	if code < http.StatusBadRequest {
		s.succeeded[method+" "+path] = true
	}
}

// tellStory takes a log through a certificate, a violation and its acknowledgement.
func (s describedSidecar) tellStory(log string) {
	s.expect(204, "POST", log+"/events", `[{"op":"propose","value":{"x":1}},{"op":"decide","slot":1,"prev":0,"value":{"x":1}},
		{"op":"decide","slot":2,"internal":true,"value_b64":"eA=="},{"op":"state","slot":2,"value":"9f"},{"op":"resume","slot":0},
		{"op":"lead","term":18446744073709551615},{"op":"reject","value":"y"},{"op":"ack","slot":2,"value":"x","start":1,"end":2}]`)
	s.expect(400, "POST", log+"/events", `[{"op":"guess"}]`)
	s.expect(200, "GET", log+"/wait?slot=2&timeout=90s&members=1", "")
	s.expect(200, "GET", log+"/status", "")
	s.expect(400, "GET", log+"/wait", "")
	s.expect(504, "GET", log+"/wait?slot=3&timeout=1ms", "")
	s.expect(409, "POST", log+"/acknowledge?through=all", "")
	s.expect(204, "POST", log+"/events", `[{"op":"decide","slot":3,"value":"invented"},{"op":"read","slot":1,"start":3,"end":4},
		{"op":"observe","slot":1,"vars":{"ok":false}}]`)
	s.expect(409, "GET", log+"/wait?slot=3&timeout=90s", "")
	s.expect(200, "GET", log+"/status", "")
	s.expect(400, "POST", log+"/acknowledge", "")
	s.expect(200, "POST", log+"/acknowledge?through=all", "")
}

func TestOpenAPIFitsARealSidecar(t *testing.T) {
	car, document, succeeded := startSidecars(t, "a", "--predicate", "all(ok)")[0], loadOpenAPI(t), map[string]bool{}
	t.Run("the default log", func(t *testing.T) {
		s := describedSidecar{car, t, document, succeeded}
		s.tellStory("/v1")
		s.expect(204, "PUT", "/v1/peers", fmt.Sprintf(`{"a":%q}`, car.address))
		s.expect(400, "PUT", "/v1/peers", `{}`)
		for _, path := range []string{"/", "/metrics", "/healthz"} {
			s.expect(200, "GET", path, "")
		}
	})
	t.Run("many logs", func(t *testing.T) {
		s := describedSidecar{car, t, document, succeeded}
		s.expect(204, "PUT", "/v1/logs/{name}", `{"members":["a"]}`)
		s.expect(400, "PUT", "/v1/logs/{name}", `{"members":"a"}`)
		s.tellStory("/v1/logs/{name}")
		s.expect(204, "POST", "/v1/logs", `[{"op":"lost","log":"y"},{"op":"decide","log":"y","slot":1,"tag":2,"value":""}]`)
		s.expect(200, "GET", "/v1/status", "")
		s.expect(200, "GET", "/v1/logs", "")
		s.expect(204, "DELETE", "/v1/logs/{name}", "")
		if difference := cmp.Diff(describedRoutes(document), slices.Sorted(maps.Keys(succeeded))); difference != "" {
			t.Errorf("every route must be tried:\n%s", difference)
		}
	})
}
