package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/assent-go/assent/impl/internal/present/render"
)

const (
	// progressDelay keeps a short run quiet.
	progressDelay    = 500 * time.Millisecond
	progressInterval = 100 * time.Millisecond
	progressWidth    = 78
	logInterval      = 10 * time.Second
)

// progress keeps one line of a terminal up to date during a long run.
type progress struct {
	stderr     io.Writer
	isTerminal bool
	now        func() time.Time
	// due is when the line may next be drawn, and width how much of it is on the screen.
	due   time.Time
	width int
	drawn bool
	told  string
	// total is zero if some source has no size.
	done, total int64
}

func newProgress(stderr io.Writer, sources []source) *progress {
	file, isFile := stderr.(*os.File)
	return &progress{
		stderr:     stderr,
		isTerminal: isFile && term.IsTerminal(int(file.Fd())),
		now:        time.Now,
		due:        time.Now().Add(progressDelay),
		total:      totalSize(sources),
	}
}

func totalSize(sources []source) (total int64) {
	for _, source := range sources {
		if !source.isRegular() {
			return 0
		}
		total += source.info.Size()
	}
	return total
}

// watch counts what is read from a file.
func (p *progress) watch(file io.Reader) io.Reader {
	// Someone who types events at the terminal needs the line for that.
	if typed, isFile := file.(*os.File); !p.isTerminal || isFile && term.IsTerminal(int(typed.Fd())) {
		return file
	}
	return io.TeeReader(file, p)
}

// Write counts bytes that were read.
func (p *progress) Write(read []byte) (int, error) {
	p.done += int64(len(read))
	if now := p.now(); !now.Before(p.due) {
		p.due = now.Add(progressInterval)
		if p.done <= p.total {
			p.draw(fmt.Sprintf("reading: %d%% of %d MB", 100*p.done/p.total, p.total/1e6))
		} else {
			p.draw(fmt.Sprintf("reading: %d MB", p.done/1e6))
		}
	}
	return len(read), nil
}

// announce names the next stage, if the run has already proved to be long.
func (p *progress) announce(stage string) {
	if p.drawn {
		p.draw(stage + "...")
	}
}

// tell shows what a long run is doing: in place on a terminal, and elsewhere as a line now and then.
func (p *progress) tell(doing string) {
	now := p.now()
	if now.Before(p.due) || doing == p.told {
		return
	}
	p.told, doing = doing, render.Escape(doing)
	if p.isTerminal {
		p.due = now.Add(progressInterval)
		p.draw(fmt.Sprintf("%.*s", progressWidth, doing))
	} else {
		p.due = now.Add(logInterval)
		fmt.Fprintln(p.stderr, doing)
	}
}

func (p *progress) draw(text string) {
	fmt.Fprintf(p.stderr, "\r%-*s", p.width, text)
	p.width, p.drawn = max(p.width, len(text)), true
}

// clear frees the line for other output.
func (p *progress) clear() {
	if p.width > 0 {
		fmt.Fprint(p.stderr, "\r", strings.Repeat(" ", p.width), "\r")
		p.width = 0
	}
}
