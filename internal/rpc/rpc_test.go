package rpc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func serve(t *testing.T, mux Mux) Dialer {
	t.Helper()
	near, file, err := Pair()
	if err != nil {
		t.Fatal(err)
	}
	far, err := FileConn(file)
	if err != nil {
		t.Fatal(err)
	}
	go mux.ServeTrunk(context.Background(), far)
	t.Cleanup(func() { _ = near.Close() })
	return Through(near)
}

func TestAMessageLargerThanTheSocketBufferArrivesWhole(t *testing.T) {
	mux := Mux{}
	Handle(mux, "double", func(_ context.Context, text string) (string, error) { return text + text, nil })
	text, reply := strings.Repeat("0123456789", 200_000), ""
	if err := serve(t, mux).Call(t.Context(), "double", text, &reply); err != nil || reply != text+text {
		t.Fatalf("%d bytes, %v", len(reply), err)
	}
}

func TestErrorsKeepTheirCause(t *testing.T) {
	cause := errors.New("out of range")
	mux := Mux{}
	Handle(mux, "fail", func(context.Context, any) (any, error) { return nil, fmt.Errorf("dialling: %w", cause) })
	dial := serve(t, mux)
	if err := dial.Call(t.Context(), "fail", nil, nil); !errors.Is(err, cause) || errors.Is(err, io.EOF) || err.Error() != "dialling: out of range" {
		t.Fatal(err)
	}
	if err := dial.Call(t.Context(), "newer", nil, nil); err == nil || !strings.Contains(err.Error(), `"newer"`) {
		t.Fatal(err)
	}
}

func TestAFileIsPassedAndTheServersCopyClosed(t *testing.T) {
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	mux := Mux{}
	Handle(mux, "open", func(context.Context, any) (*os.File, error) { return writer, nil })
	passed, err := serve(t, mux).CallFile(t.Context(), "open", nil)
	if err != nil {
		t.Fatal(err)
	}
	_, err = passed.WriteString("through")
	if err = errors.Join(err, passed.Close()); err != nil {
		t.Fatal(err)
	}
	if text, err := io.ReadAll(reader); err != nil || string(text) != "through" {
		t.Fatalf("%q, %v", text, err)
	}
}

func TestCancellingACallEndsItsHandler(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan struct{})
	mux := Mux{}
	Handle(mux, "block", func(ctx context.Context, _ any) (any, error) {
		defer close(ended)
		cancel()
		<-ctx.Done()
		return nil, ctx.Err()
	})
	if err := serve(t, mux).Call(ctx, "block", nil, nil); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	<-ended
}
