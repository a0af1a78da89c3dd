"""Request in, labelled result out: all that the web application and the command line call."""
