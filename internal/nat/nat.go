// Package nat masquerades what leaves by an uplink, in the network namespace of the calling thread.
package nat

import (
	"fmt"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// table is this package's alone: "nft list table ip drlab".
func table() *nftables.Table { return &nftables.Table{Family: nftables.TableFamilyIPv4, Name: "drlab"} }

// Enable gives packets that leave by the interface its address as their source. It replaces what an
// earlier call left, and the interface need not exist yet.
func Enable(uplink string) error {
	if len(uplink) >= unix.IFNAMSIZ {
		return fmt.Errorf("%q is too long for the name of an interface", uplink)
	}
	name := make([]byte, unix.IFNAMSIZ)
	copy(name, uplink)

	batch := withoutTable()
	chain := batch.AddChain(&nftables.Chain{
		Table: batch.AddTable(table()), Name: "uplink",
		Type: nftables.ChainTypeNAT, Hooknum: nftables.ChainHookPostrouting, Priority: nftables.ChainPriorityNATSource,
	})
	batch.AddRule(&nftables.Rule{Table: chain.Table, Chain: chain, Exprs: []expr.Any{
		&expr.Meta{Key: expr.MetaKeyOIFNAME, Register: 1},
		&expr.Cmp{Op: expr.CmpOpEq, Register: 1, Data: name},
		&expr.Masq{},
	}})
	if err := batch.Flush(); err != nil {
		return fmt.Errorf("cannot set up NAT, which needs the kernel's nf_tables, nft_chain_nat and nft_masq: %w", err)
	}
	return nil
}

// Disable undoes Enable.
func Disable() error {
	if err := withoutTable().Flush(); err != nil {
		return fmt.Errorf("cannot remove NAT: %w", err)
	}
	return nil
}

// withoutTable begins a batch. The table is added first, since deleting an absent one is an error.
func withoutTable() *nftables.Conn {
	batch := &nftables.Conn{}
	batch.DelTable(batch.AddTable(table()))
	return batch
}
