package main

import (
	"compress/gzip"
	"errors"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"assent": main, "go-node": runGoNode})
}

// TestTranscripts runs the real program. UPDATE=1 rewrites the expected outputs.
func TestTranscripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:           "testdata/script",
		UpdateScripts: os.Getenv("UPDATE") != "",
		Setup: func(env *testscript.Env) error {
			// The race detector otherwise sleeps for a second at each exit.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": exits, "write": write, "gzip": compress, "chop": chop,
		},
	})
}

// exits CODE COMMAND... runs a command and demands that very exit code.
func exits(script *testscript.TestScript, _ bool, arguments []string) {
	code, err := 0, script.Exec(arguments[1], arguments[2:]...)
	if exit, exited := errors.AsType[*exec.ExitError](err); exited {
		code, err = exit.ExitCode(), nil
	}
	script.Check(err)
	if strconv.Itoa(code) != arguments[0] {
		script.Fatalf("exit code %d, want %s", code, arguments[0])
	}
}

// write FILE [COUNT TEXT]... writes each text so many times, with Go's escapes.
func write(script *testscript.TestScript, _ bool, arguments []string) {
	var content []byte
	for parts := arguments[1:]; len(parts) > 0; parts = parts[2:] {
		count, err := strconv.Atoi(parts[0])
		script.Check(err)
		text, err := strconv.Unquote(`"` + strings.ReplaceAll(parts[1], `"`, `\"`) + `"`)
		script.Check(err)
		content = append(content, strings.Repeat(text, count)...)
	}
	script.Check(os.WriteFile(script.MkAbs(arguments[0]), content, 0o600))
}

// gzip FILE writes FILE.gz.
func compress(script *testscript.TestScript, _ bool, arguments []string) {
	file, err := os.Create(script.MkAbs(arguments[0] + ".gz"))
	script.Check(err)
	packer := gzip.NewWriter(file)
	_, err = packer.Write([]byte(script.ReadFile(arguments[0])))
	script.Check(errors.Join(err, packer.Close(), file.Close()))
}

// chop COUNT FILE drops a file's last bytes, as a crash might.
func chop(script *testscript.TestScript, _ bool, arguments []string) {
	count, err := strconv.Atoi(arguments[0])
	script.Check(err)
	script.Check(os.Truncate(script.MkAbs(arguments[1]), int64(len(script.ReadFile(arguments[1]))-count)))
}
