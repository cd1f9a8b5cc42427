package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/assent-go/assent/spec"
)

func readCases(t *testing.T, folder string) (cases map[string]workedCase) {
	t.Helper()
	expected, err := os.ReadFile(filepath.Join(folder, "expected.json"))
	if err := errors.Join(err, json.Unmarshal(expected, &cases)); err != nil || len(cases) == 0 {
		t.Fatalf("%d cases: %v", len(cases), err)
	}
	return cases
}

// checkText runs check with --json on standard input.
func checkText(input string, flags ...string) (code int, stdout, stderr string) {
	var out, errs strings.Builder
	code = run(slices.Concat([]string{"check", "--json", "-"}, flags), strings.NewReader(input), &out, &errs)
	return code, out.String(), errs.String()
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestFilesInTheirOwnWords(t *testing.T) {
	for name, want := range readCases(t, "testdata/own") {
		_, stdout, stderr := checkText(readFile(t, "testdata/own/"+name), want.Flags...)
		var got spec.Result
		if err := json.Unmarshal([]byte(stdout), &got); err != nil || got.Verdict != want.Verdict {
			t.Fatalf("%s: %s%s", name, stdout, stderr)
		}
		if want.Verdict == spec.Violated && (got.Violations[0].Kind != want.Kind || got.Violations[0].Slot != want.Slot) {
			t.Errorf("%s: got %+v, want %+v", name, got.Violations[0], want)
		}
	}
}

// Between them, the worked cases have most kinds of event. Other words and CSV must change no result.
func TestEveryWorkedCaseInOtherForms(t *testing.T) {
	keys := []string{"node", "op", "slot", "prev", "internal", "value", "value_b64", "term", "start", "end"}
	for name, worked := range readCases(t, casesFolder) {
		original := readFile(t, filepath.Join(casesFolder, name))
		nested, table, flags := "[INFO] started\n", strings.Join(keys, ";")+"\r\n", []string{"--skip-other"}
		for line := range strings.Lines(original) {
			var event map[string]json.RawMessage
			if err := json.Unmarshal([]byte(line), &event); err != nil {
				t.Fatal(err)
			}
			op := strings.Trim(string(event["op"]), `"`)
			nested += fmt.Sprintf("{\"is\":\"my %s\",\"a\":{\"b\":%s}}\n{\"is\":\"other\"}\n", op, strings.TrimSpace(line))
			flags = append(flags, "--op="+op+"=my "+op, "--field=op=is")
			for _, key := range keys {
				if table += string(event[key]) + ";"; key != "op" && event[key] != nil {
					flags = append(flags, "--field="+key+"=a.b."+key)
				}
			}
			table += "\r\n"
		}
		slices.Sort(flags)
		_, want, _ := checkText(original, worked.Flags...)
		if _, got, stderr := checkText(nested, append(slices.Compact(flags), worked.Flags...)...); got != want || want == "" {
			t.Errorf("%s, nested: got %s%s, want %s", name, got, stderr, want)
		}
		if _, got, stderr := checkText(table, worked.Flags...); got != want {
			t.Errorf("%s, as CSV: got %s%s, want %s", name, got, stderr, want)
		}
	}
}

// Wherever the line that shows the violation is cut, the rest must not pass for a certificate.
func TestACutLineIsNeverSkipped(t *testing.T) {
	const (
		good = `{"errmsg":"no","msg":"applied","node":"a","slot":1,"value":"x"}` + "\n" + `{"msg":"applied","node":"b","slot":1,"value":"x"}` + "\n"
		bad  = `{"errmsg":"no","msg":"applied","node":"c","slot":1,"value":"y"}`
	)
	flags := []string{"--skip=validity", "--skip-other", "--field=op=msg", "--op=decide=applied"}
	for cut := len(`{"`); cut < len(bad); cut++ {
		for _, next := range []string{"\n", `{"msg":"started"}` + "\n", "started\n"} {
			if code, stdout, _ := checkText(good+bad[:cut]+next+good, flags...); code != exitError {
				t.Errorf("%s%s gives %s", bad[:cut], next, stdout)
			}
		}
	}
	if code, _, stderr := checkText(good+`{"msg":"slow di`+"\n", flags...); code != exitError {
		t.Errorf("an op that is cut: %s", stderr)
	}
	if code, _, stderr := checkText(good+`{"msg":"slow disk","ms":`+"\n{1 2}\napplied 7\n", flags...); code != exitCertified || !strings.Contains(stderr, "skipped 3 lines") {
		t.Errorf("lines that are no events: %s", stderr)
	}
}

func TestWhatIsRefused(t *testing.T) {
	const line, header = `{"node":"a","op":"decide","slot":1,"value":"x"}` + "\n", "node,op,slot,value\n"
	for _, test := range []struct{ input, flags, want string }{
		{line, "--field=index=slot", `"index" is not a field of an event`},
		{line, "--field=slot", "write OURS=THEIRS"},
		{line, "--field=slot=a --field=slot=b", "already read from"},
		{line, "--field=lead.value=a", `lead has no field "value"`},
		{line, "--op=applied=decide", `"applied" is not an op`},
		{line, "--op=decide --op=ack=x", "goes with no other"},
		{line, "--op=decide=x --op=ack=X", "already stands for"},
		{line, "--field=node=id", `:1: "id" is missing`},
		{line, "--field=log=gruop", `:1: "gruop" is missing`},
		{line, "--field=tag=entry.trem", `:1: "entry.trem" is missing`},
		{line, "--field=prev=lats", `no event has "lats"`},
		{"12:00 " + line, "--skip-other", "may hold an event"},
		{"12:00 " + line, "--skip-other --op=decide", "may hold an event"},
		{`{"op":"read","node":"a"}`, "--op=decide=x --skip-other", "add --op read=-"},
		{`{"op":"lost","node":"a","e":{"g":1},"e.g":2}`, "--field=log=e.g", `"e.g" is given twice`},
		{`{"op":"lost","node":"a","g":"` + strings.Repeat("x", spec.MaxLogName+1) + `"}`, "--field=log=g", "the limit is 256"},
		{header + "a,decide,1\n", "", ":2: the row has 3 of the header's 4 cells"},
		{header + "a,decide,1,x,y\n", "", "needs quotes"},
		{header + "\na,decide,1,\"x\nb,decide,1,y\n", "", ":3: invalid CSV"},
		{header + "a,decide,1.000,x\n", "", "must be a whole number"},
		{header + "a,decide,1,caf\xe9\n", "", "not valid text"},
		{header + "a,decide,1,x\x00\x00", "", "zero bytes"},
		{"b,decide,1,y\n" + header + "a,decide,1,x\n", "", ":1: expected a JSON object"},
		{"node,op,slot,value,Value\na,decide,1,x,y\n", "", `"value" twice`},
		{"node,op,slot,value\ra,decide,1,x\r", "", "CR alone"},
		{"Replica;Index;Command\na;1;x\n", "", "--field node=Replica --field slot=Index --field value=Command --op decide\n"},
		{"started\r" + line[:len(line)-1] + "\r", "--skip-other", "CR alone"},
		{"Details,,Values,\n" + header + "a,decide,1,x\n", "", "above its header"},
		{header + "a,,1,x\n", "", "read with: --op decide\n"},
		{header + "a,decide,1,say \"x\"\n", "", "doubles those within"},
		{"node,term\na,1\n", "", "read with: --op lead\n"},
		{"{\n\"events\": [" + line + "]}", "", "jq -c '.events[]'"},
		{"12:00 " + line, "", "sed 's/^[^{]*//'"},
		{"[12:00] " + line, "", "sed 's/^[^{]*//'"},
		{"level=INFO msg=applied\n", "", "key=value"},
		// --skip-other would refuse this line too, so it is not advised.
		{line + line[:len(line)-2] + ",}\n", "", "before a closing bracket\n$"},
		{"{:process 0, :type :invoke, :f :read, :value nil}\n", "", "Jepsen or Knossos"},
		{"[{:process 0, :type :invoke, :f :read, :value nil}]\n", "", "Jepsen or Knossos"},
		{"0\t:invoke\t:read\tnil\n", "", "Jepsen or Knossos"},
		{`[{"process":0,"type":"invoke","f":"read","value":null,"index":0}]`, "", "Jepsen or Knossos"},
	} {
		if code, stdout, stderr := checkText(test.input, strings.Fields(test.flags)...); code != exitError || !strings.Contains(stderr+"$", test.want) {
			t.Errorf("%q with %s: exit code %d, want %q in:\n%s%s", test.input, test.flags, code, test.want, stdout, stderr)
		}
	}
}

func TestWhatIsWarnedOf(t *testing.T) {
	const (
		hint  = "add --field log="
		lines = `{"node":"a","op":"decide","slot":1,"value":%s}` + "\n" + `{"node":"b","op":%q,"slot":1,"value":%s}` + "\n"
	)
	for _, test := range []struct {
		input, flags, warning string
		want                  bool
	}{
		{fmt.Sprintf(lines, `1`, "decided", `2`), "--skip-other", `:2: this line is skipped for its op "decided"`, true},
		{fmt.Sprintf(lines, `1`, "state", `2`), "--skip-other --op=state=-", "is skipped for", false},
		{fmt.Sprintf(lines, `null`, "decide", `null`), "", "every decision is empty or null", true},
		{fmt.Sprintf(lines, `""`, "decide", `"null"`), "", "every decision is empty or null", false},
		{"node,op,slot,value\na,decide,1,\nb,decide,1,\n", "", "every decision is empty or null", true},
		{"node,op,slot,value\na,decide,1,x=12\nb,decide,1,x=1", "", "has no line end", true},
		{"node,op,slot,value\na,decide,1,x=12\nb,decide,1,x=1\n", "", "has no line end", false},
		{fmt.Sprintf(lines, `1`, "decide", `2,"Shard":1`), "", hint + "shard\n", true},
		{fmt.Sprintf(lines, `1`, "decide", `2,"raft":{"group":1}`), "", hint + "raft.group\n", true},
		{fmt.Sprintf(lines, `1`, "decide", `1,"raft":{"group":1}`), "", hint, false},
		{fmt.Sprintf(lines, `1`, "decide", `{"group":1}`), "", hint, false},
	} {
		code, _, stderr := checkText(test.input, strings.Fields(test.flags+" --skip=validity")...)
		if code == exitError || strings.Contains(stderr, test.warning) != test.want {
			t.Errorf("%q with %s: exit code %d, and %q should be there: %v\n%s", test.input, test.flags, code, test.warning, test.want, stderr)
		}
	}
}

// The library ships a trace that its own tracing wrote. The manual's command is run on it as it stands.
func TestTheRecipeForATraceOfEtcdRaft(t *testing.T) {
	folder, err := exec.CommandContext(t.Context(), "go", "list", "-m", "-f", "{{.Dir}}", "go.etcd.io/raft/v3").Output()
	if err != nil {
		t.Fatal(err)
	}
	trace := readFile(t, filepath.Join(strings.TrimSpace(string(folder)), "tla", "example.ndjson"))
	recipe := regexp.MustCompile(`(?s)assent check (--field node=event.nid.*?) trace.ndjson`).FindStringSubmatch(readFile(t, "../../../docs/own-files.md"))
	flags := strings.Fields(strings.ReplaceAll(recipe[1], `\`, ""))
	if code, _, stderr := checkText(trace); code != exitError || !strings.Contains(stderr, strings.Join(flags, " ")) {
		t.Errorf("with no flags: %s", stderr)
	}
	if code, stdout, stderr := checkText(trace, flags...); code != exitInconclusive || !strings.Contains(stdout, `"reasons":["no decision was reported"]`) {
		t.Errorf("as it is: %s%s", stdout, stderr)
	}
	usurped := strings.Replace(trace, `"BecomeFollower","nid":"1","state":{"term":2,`, `"BecomeLeader","nid":"1","state":{"term":2,`, 1)
	if _, stdout, stderr := checkText(usurped, flags...); !strings.Contains(stdout, `"kind":"leadership"`) || strings.Contains(stderr, "--field log") {
		t.Errorf("with a second winner: %s%s", stdout, stderr)
	}
}

func TestCSVAsSpreadsheetsSaveIt(t *testing.T) {
	_, want, _ := checkText(`{"node":"a","op":"decide","slot":1,"value":" x"}`+"\n"+`{"node":"b","op":"decide","slot":1,"value":""}`, "--skip=validity")
	for _, table := range []string{
		"\ufeffsep=;\r\nNode;Op;Slot;Value\r\na;decide;1; x\r\n;;;\r\nb;DECIDE;1;",
		"Export,,,\n\nnode, op, slot, value\na, decide, 1.0, \" x\"\nnode, op, slot, value\nb,decide,0x1,\"\"\n",
		"\"node\"; \"op\"; \"slot\"; \"value\"\n\"a\"; \"decide\"; 1; \" x\"\nb; decide; 1; \n",
		"\tnode\top\tslot\tvalue\n0\ta\tdecide\t1\t x\n1\tb\tdecide\t1\t\n",
		"node|op|slot|value|value_b64|internal\na|decide|1||IHg=|FALSE\nb|decide|1|||\n",
	} {
		if _, got, stderr := checkText(table, "--skip=validity"); got != want || want == "" {
			t.Errorf("%q: got %s%s, want %s", table, got, stderr, want)
		}
	}
}
