package host

import (
	"sync"
	"time"
)

// A limited log takes lineBurst lines at once, which is a Leader's for a thousand newcomers, and
// then one in lineTime.
const (
	lineBurst = 2000
	lineTime  = 200 * time.Millisecond
)

// Limited returns a Log that a flood of messages cannot make fill a disk.
func (l Log) Limited() Log { return Log{To: &limiter{log: l}} }

type limiter struct {
	log Log

	mu        sync.Mutex
	paidUntil time.Time
	omitted   int
}

func (l *limiter) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	debt := max(time.Until(l.paidUntil), 0)
	if debt >= lineBurst*lineTime {
		l.omitted++
		return len(line), nil
	}
	l.paidUntil = time.Now().Add(debt + lineTime)
	if l.omitted > 0 {
		defer l.log.Infof("%d lines were left out of this log, which grew too fast", l.omitted)
		l.omitted = 0
	}
	return l.log.To.Write(line)
}
