"""All that the window and the command line use of the library, besides its public API.

A name here may move within the library without the app knowing. None of them is public, and none
hands out a problem's numeric forms: a question that needs those is answered in `editing`.
"""
