#pragma once

#include "base/text.h"

#include <leeward/base/errors.h>

#include <vtkLogger.h>
#include <vtkOutputWindow.h>
#include <vtkSmartPointer.h>

namespace leeward
{
  /// VTK's readers return no error: a missing or truncated file gives no cells, or only some, and
  /// at most a message. While one of these lives, VTK prints nothing, and its first complaint is
  /// kept.
  class Complaints
  {
  public:
    Complaints()
      : earlier(vtkOutputWindow::GetInstance())
    {
      vtkLogger::SetStderrVerbosity(vtkLogger::VERBOSITY_OFF);
      window.TakeReference(new Window);
      window->InitializeObjectBase();
      vtkOutputWindow::SetInstance(window);
    }

    ~Complaints()
    {
      vtkOutputWindow::SetInstance(earlier);
    }

    Complaints(const Complaints &) = delete;
    Complaints &
    operator=(const Complaints &) = delete;

    void
    refuse_if(const bool has_failed, const std::string &origin) const
    {
      if (has_failed || !window->first.empty())
        throw bad_input(origin + ": the file is damaged or truncated" +
                        (window->first.empty() ? "" : "; VTK says " + window->first));
    }

  private:
    struct Window : vtkOutputWindow
    {
      /// The first line names VTK's source file, and the second may start with an address.
      void
      DisplayText(const char *text) override
      {
        std::string cause = text;
        cause.erase(0, cause.find('\n') + 1);
        if (const std::size_t address = cause.find("(0x"); address != std::string::npos)
          cause.erase(0, cause.find(' ', address));
        if (first.empty())
          first = in_quotes(trim(cause.substr(0, cause.find('\n'))));
      }

      /// An object's warnings are about harmless things, such as a newer version. The legacy
      /// reader reports missing values as a generic warning, which does count.
      void
      DisplayWarningText(const char * /*text*/) override
      {
      }

      std::string first;
    };

    vtkSmartPointer<vtkOutputWindow> earlier;
    vtkSmartPointer<Window>          window;
  };
} // namespace leeward
