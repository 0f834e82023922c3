package measure

import "github.com/3drlab/3drlab/measure/internal/results"

// Merge joins the folders of all the shards of a campaign into the results that one run would have
// given. It writes them to out or, if that is empty, a new folder in ./results, which it returns.
func Merge(dirs []string, out string) (_ *Results, dir string, err error) {
	if len(dirs) == 0 {
		return nil, "", invalidf("there is nothing to merge: give the folder of each shard")
	}
	shards := make([]*Results, len(dirs))
	for i, dir := range dirs {
		if shards[i], err = results.Load(dir); err != nil {
			return nil, "", invalidError{err}
		}
	}
	whole, err := results.Merge(dirs, shards)
	if err != nil {
		return nil, "", invalidError{err}
	}
	folder, err := claim(out, whole.Name)
	if err != nil {
		return nil, "", refusal(err)
	}
	defer folder.Close()
	for i := 0; i < len(dirs) && err == nil; i++ {
		err = folder.CopyFiles(dirs[i], shards[i])
	}
	if err == nil {
		err = folder.Save(whole)
	}
	if err != nil {
		folder.Release()
		return nil, "", explainWrite(err)
	}
	return whole, folder.Path, explainWrite(writeReports(folder, whole))
}
