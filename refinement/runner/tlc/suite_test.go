package tlc

import (
	"testing"
	"testing/fstest"
)

func TestLoad(t *testing.T) {
	const entry = `{"config":"Small","module":"Top","purpose":"p","reaches":["Done"]`
	for name, c := range map[string]struct{ file, content, complaint string }{
		"a whole folder":          {"notes.txt", "", ""},
		"a stray configuration":   {"configs/Stray.cfg", "", "configs/Stray.cfg has no expectation"},
		"a stray module":          {"Commented.tla", "", "no configuration reaches Commented.tla"},
		"a second expectation":    {"expected/b.json", "[" + entry + "}]", "a second expectation for Small"},
		"no configuration":        {"expected/b.json", `[{"config":"Gone","module":"Top","purpose":"p","reaches":["Done"]}]`, "no configs/Gone.cfg"},
		"no module":               {"expected/a.json", `[{"config":"Small","module":"Gone","purpose":"p","reaches":["Done"]}]`, "no Gone.tla"},
		"no purpose":              {"expected/a.json", `[{"config":"Small","module":"Top"}]`, "entry 1: config, module and purpose"},
		"no state to reach":       {"expected/a.json", `[{"config":"Small","module":"Top","purpose":"p"}]`, "the states that it must reach"},
		"a formula to reach":      {"expected/a.json", `[{"config":"Small","module":"Top","purpose":"p","reaches":["x = x"]}]`, "only the names"},
		"only a long run":         {"expected/a.json", "[" + entry + `,"long":true}]`, "no configuration reaches Top.tla"},
		"a long run's count":      {"expected/a.json", "[" + entry + `,"long":true,"states":3}]`, "records no number"},
		"a simulation in CI":      {"expected/a.json", "[" + entry + `,"simulate":{"walks":1,"steps":1}}]`, "must be long"},
		"a simulation of nothing": {"expected/a.json", "[" + entry + `,"long":true,"simulate":{"walks":1}}]`, "have walks and steps"},
		"a misspelt field":        {"expected/a.json", "[" + entry + `,"state":1}]`, `expected/a.json: json: unknown field "state"`},
		"an unnamed violation":    {"expected/a.json", "[" + entry + `,"exit":12}]`, "must name its property"},
		"a broken model":          {"expected/a.json", "[" + entry + `,"exit":150,"property":"P"}]`, "neither a pass nor"},
	} {
		t.Run(name, func(t *testing.T) {
			models := fstest.MapFS{
				"Top.tla":           {Data: []byte("EXTENDS Naturals,\n  Middle\n(* INSTANCE Commented *)\n\\* EXTENDS Commented")},
				"Middle.tla":        {Data: []byte("B == INSTANCE Bottom WITH x <- y")},
				"Bottom.tla":        {},
				"configs/Small.cfg": {},
				"expected/a.json":   {Data: []byte("[" + entry + "}]")},
			}
			models[c.file] = &fstest.MapFile{Data: []byte(c.content)}
			_, err := Load(models)
			checkComplaint(t, err, c.complaint)
		})
	}
}

func TestLoadRefusesAnEmptyFolder(t *testing.T) {
	_, err := Load(fstest.MapFS{})
	checkComplaint(t, err, "no expected/*.json")
}
