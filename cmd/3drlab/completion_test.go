package main

import (
	"os/exec"
	"strings"
	"testing"
)

func TestBashCompletes(t *testing.T) {
	script := bashCompletion(newApp().VisibleCommands())
	for typed, want := range map[string]string{"vali": "validate", "up --rad": "--radio", "run gatew": "gateway"} {
		bash := exec.Command("bash", "-c", script+`COMP_WORDS=(3drlab $0); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _3drlab; echo "${COMPREPLY[*]}"`, typed)
		bash.Dir = t.TempDir()
		if got, err := bash.Output(); err != nil || strings.TrimSpace(string(got)) != want {
			t.Errorf("%q completes to %q (%v), want %q", typed, got, err, want)
		}
	}
}

func TestTheManPageHasEveryCommandAndFlag(t *testing.T) {
	app := newApp()
	sections := strings.Split(strings.ReplaceAll(manPage(app), `\-`, "-"), ".SS\n\\&")[1:]
	for i, command := range app.VisibleCommands() {
		if !strings.HasPrefix(sections[i], command.Name) {
			t.Fatalf("section %d is not about %s", i, command.Name)
		}
		for _, flag := range command.VisibleFlags() {
			if !strings.Contains(sections[i], dashed(flag)[0]) {
				t.Errorf("%s lacks %s", command.Name, dashed(flag)[0])
			}
		}
	}
}
