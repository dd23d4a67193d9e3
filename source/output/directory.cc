#include "base/text.h"
#include "output/directory.h"

#include <leeward/base/errors.h>

#include <unistd.h>

#include <fstream>
#include <regex>
#include <set>
#include <sstream>

namespace leeward
{
  namespace
  {
    namespace fs = std::filesystem;

    std::string
    padded(const std::size_t number, const std::size_t width)
    {
      const std::string digits = std::to_string(number);
      return std::string(width - std::min(width, digits.size()), '0') + digits;
    }

    long
    number_in(const std::string &name, const std::regex &pattern)
    {
      std::smatch match;
      return std::regex_match(name, match, pattern) ? std::stol(match[1]) : -1;
    }

    /// Runs `work` on the root, with the file system's exceptions in our words.
    void
    manage(const Communicator &communicator, const std::function<void()> &work)
    {
      communicator.on_root([&] {
        try
          {
            work();
          }
        catch (const fs::filesystem_error &error)
          {
            throw Error("cannot write '" + error.path1().string() + "': " + error.code().message());
          }
      });
    }
  } // namespace

  std::string
  checkpoint_name(const long step)
  {
    return "checkpoint-" + padded(step, 8) + ".chk";
  }

  long
  checkpoint_step(const std::string &name)
  {
    static const std::regex pattern(R"(checkpoint-(\d{8,15})\.chk)");
    return number_in(name, pattern);
  }

  std::string
  frame_stem(const std::size_t index)
  {
    return "solution-" + padded(index, 5);
  }

  long
  frame_index(const std::string &name)
  {
    static const std::regex pattern(R"(solution-(\d{5,15})(\.pvtu|\.vtu|\.\d+\.vtu))");
    return number_in(name, pattern);
  }

  OutputDirectory::OutputDirectory(fs::path location, const Communicator &communicator, Log &log)
    : communicator(communicator)
    , directory(std::move(location))
    , log(log)
  {
    manage(communicator, [&] {
      fs::create_directories(directory);
      manifest.emplace(directory);
    });
    communicator.together([&] {
      if (access(directory.c_str(), W_OK) != 0)
        throw Error("rank " + std::to_string(communicator.rank) + " cannot write to '" +
                    directory.string() + "'; all ranks must share the output directory");
    });
  }

  bool
  OutputDirectory::is_reserved(std::string name)
  {
    static const std::set<std::string> fixed = {"solution.pvd",   "solution.csv", "history.csv",
                                                "parameters.prm", "summary.json", "convergence.csv",
                                                "boundaries.csv", "probes.csv",   "cells.csv"};
    if (fs::path(name).extension() == ".tmp")
      name = fs::path(name).stem();
    return fixed.count(name) > 0 || Manifest::is_of_foam_case(name) || checkpoint_step(name) >= 0 ||
           frame_index(name) >= 0;
  }

  void
  OutputDirectory::move_aside(const std::string &name)
  {
    if (shelter.empty() || fs::exists(fs::symlink_status(shelter / name)))
      {
        for (int number = 1; number == 1 || fs::exists(shelter); ++number)
          shelter = path("earlier-run-" + std::to_string(number));
        fs::create_directory(shelter);
      }
    fs::create_directories((shelter / name).parent_path());
    fs::rename(path(name), shelter / name);
  }

  void
  OutputDirectory::remove(const std::string &name)
  {
    protect(name);
    fs::remove(path(name));
    for (fs::path above = fs::path(name).parent_path();
         !above.empty() && (!fs::exists(path(above)) || fs::is_empty(path(above)));
         above = above.parent_path())
      fs::remove(path(above));
  }

  void
  OutputDirectory::protect(const std::string &file)
  {
    const std::string  obstacle = manifest->obstacle_to(file);
    const std::string &name     = obstacle.empty() ? file : obstacle;
    if (!fs::exists(fs::symlink_status(path(name))) || fs::is_character_file(path(name)) ||
        manifest->is_own(name))
      return;
    move_aside(name);
    if (const std::string start =
          "'" + shelter.string() +
          "' now has the files that were in the way and that Leeward did not write as they are";
        !log.has_warned(start))
      log.warn(start + ", such as " + name);
  }

  void
  OutputDirectory::clear_earlier_run()
  {
    manage(communicator, [&] {
      std::vector<std::string> names;
      for (const fs::directory_entry &entry : fs::directory_iterator(directory))
        if (const std::string name = entry.path().filename();
            is_reserved(name) || (!manifest->names_from(name).empty() && manifest->is_own(name)))
          names.push_back(name);
      for (const std::string &name : manifest->names_from(""))
        if (Manifest::is_of_foam_case(name) && manifest->obstacle_to(name).empty())
          names.push_back(name);
      std::sort(names.begin(), names.end());
      if (std::any_of(names.begin(), names.end(),
                      [](const std::string &name) { return checkpoint_step(name) >= 0; }))
        {
          for (const std::string &name : names)
            move_aside(name);
          fs::copy_file(path(Manifest::file_name), shelter / Manifest::file_name);
          log.warn("an earlier run left checkpoints; its files are now in '" + shelter.string() +
                   "', where --resume with --output-dir continues it");
          shelter.clear();
        }
      for (const std::string &name : names)
        remove(name);
      manifest->clear();
    });
  }

  std::string
  OutputDirectory::earlier_table(const std::string &name) const
  {
    std::ostringstream text;
    if (manifest->is_edited(name))
      log.warn(name + " has been edited, so the new one has only the rows after the checkpoint");
    else
      text << std::ifstream(path(name)).rdbuf();
    return text.str();
  }

  void
  OutputDirectory::write_by_rank(const std::vector<std::string>              &names,
                                 const std::function<void(const fs::path &)> &write)
  {
    manage(communicator, [&] {
      for (const std::string &name : names)
        if (!name.empty())
          {
            protect(name);
            manifest->enter(name, std::nullopt);
          }
    });
    std::vector<std::vector<Fingerprint>> to_root(communicator.size);
    communicator.together([&] {
      const std::string &own = names[communicator.rank];
      if (!own.empty())
        write(path(own));
      to_root[0].push_back(own.empty() ? Fingerprint() : Fingerprint::of_file(path(own)));
    });
    const std::vector<Fingerprint> all = communicator.deliver(std::move(to_root));
    manage(communicator, [&] {
      for (std::size_t rank = 0; rank < names.size(); ++rank)
        if (!names[rank].empty())
          manifest->enter(names[rank], all[rank]);
    });
  }

  void
  OutputDirectory::write_through_draft(const std::string                           &name,
                                       const std::function<void(const fs::path &)> &write)
  {
    const std::string draft_name = name + ".tmp";
    const fs::path    draft      = path(draft_name);
    manage(communicator, [&] {
      protect(draft_name);
      fs::create_directories(draft.parent_path());
      manifest->enter(draft_name, std::nullopt);
    });
    try
      {
        manage(communicator, [&] { File(draft, File::Access::replace).close(); });
        write(draft);
      }
    catch (const Error &)
      {
        std::error_code ignored;
        if (communicator.is_root())
          fs::remove(draft, ignored);
        throw;
      }
    manage(communicator, [&] {
      protect(name);
      manifest->enter(name, Fingerprint::of_file(draft));
      fs::rename(draft, path(name));
      manifest->forget(draft_name);
      bodies.erase(name);
    });
  }

  void
  OutputDirectory::write(const std::string &name, const std::string &contents)
  {
    write_through_draft(name, [&](const fs::path &draft) {
      communicator.on_root([&] {
        File file(draft, File::Access::update);
        file.write(contents);
        file.close();
      });
    });
  }

  void
  OutputDirectory::append(const std::string &name, const std::string &contents)
  {
    manage(communicator, [&] {
      manifest->enter(name, manifest->fingerprint(name).followed_by(contents));
      File file(path(name), File::Access::append);
      file.write(contents);
      file.close();
    });
  }

  bool
  OutputDirectory::insert_before_ending(const std::string &name,
                                        const std::string &text,
                                        const std::string &ending)
  {
    bool is_done = false;
    manage(communicator, [&] {
      const std::uintmax_t size = manifest->fingerprint(name).size;
      if (std::error_code unknown; fs::file_size(path(name), unknown) != size ||
                                   size < ending.size() ||
                                   (bodies.count(name) == 0 && !manifest->is_own(name)))
        return;
      if (bodies.count(name) == 0)
        bodies[name] = Fingerprint::of_file(path(name), size - ending.size());
      bodies[name] = bodies[name].followed_by(text);
      manifest->enter(name, bodies[name].followed_by(ending));

      const auto write_at_ending = [&](const std::string &contents) {
        File file(path(name), File::Access::update);
        file.seek(size - ending.size());
        file.write(contents);
        file.close();
      };
      try
        {
          write_at_ending(text + ending);
          is_done = true;
        }
      catch (const Error &)
        {
          fs::resize_file(path(name), size);
          write_at_ending(ending);
        }
    });
    return communicator.any(is_done);
  }

  void
  OutputDirectory::remove_if(const std::string                              &prefix,
                             const std::function<bool(const std::string &)> &is_obsolete)
  {
    manage(communicator, [&] {
      for (const std::string &name : manifest->names_from(prefix))
        if (is_reserved(name) && is_obsolete(name))
          {
            remove(name);
            manifest->forget(name);
          }
    });
  }
} // namespace leeward
